"""A private Mosquitto, started from the configuration in `broker/`."""

import base64
import hashlib
import os
import re
import secrets
import shutil
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from edgebid.broker.access import Address
from edgebid.broker.private import private_broker
from edgebid.errors import BrokerError
from edgebid.shipped import shipped

# Mosquitto does not watch its input, so a shell does, and then stops its own process group.
_UNTIL_INPUT_CLOSES = '"$0" -c mosquitto.conf & exec >&- 2>&-; trap "" TERM; read _; kill 0; wait'
_ITERATIONS = 101
"""What `mosquitto_passwd` uses. The passwords are long and random, so more would add nothing."""


def find_mosquitto() -> str | None:
    # Packages put it in an sbin folder, which is often not on a user's PATH.
    folders = [*os.get_exec_path(), "/usr/sbin", "/usr/local/sbin", "/opt/homebrew/sbin"]
    return shutil.which("mosquitto", path=os.pathsep.join(folders))


@asynccontextmanager
async def mosquitto(passwords: Mapping[str, str]) -> AsyncIterator[Address]:
    program = find_mosquitto()
    if program is None:
        raise BrokerError("Mosquitto is not installed; install it, or use --broker embedded")
    address = Address("127.0.0.1", _free_port())
    with TemporaryDirectory(prefix="edgebid-mosquitto-") as name:
        folder = Path(name)
        shutil.copy(shipped("broker") / "acl", folder)
        (folder / "mosquitto.conf").write_text(_configuration(address))
        (folder / "passwords").write_text(
            "".join(f"{user}:{_hashed(password)}\n" for user, password in passwords.items())
        )
        command = ["/bin/sh", "-c", _UNTIL_INPUT_CLOSES, str(Path(program).absolute())]
        async with private_broker(
            "Mosquitto", command, ready=r"version \S+ running", folder=folder
        ):
            yield address


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


def _configuration(address: Address) -> str:
    text = (shipped("broker") / "mosquitto.conf").read_text()
    text = re.sub(r"(?m)^listener .*", f"listener {address.port} {address.host}", text)
    # Started by root, Mosquitto would become a user that cannot read its own folder.
    return f"{text}user root\n" if os.geteuid() == 0 else text


def _hashed(password: str) -> str:
    salt = secrets.token_bytes(12)
    key = hashlib.pbkdf2_hmac("sha512", password.encode(), salt, _ITERATIONS)
    return f"$7${_ITERATIONS}${base64.b64encode(salt).decode()}${base64.b64encode(key).decode()}"
