"""From what the user asked for to a running broker, with a login for everyone."""

import secrets
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext
from typing import NamedTuple

from edgebid.broker.access import Access, Address, Login, parse_url
from edgebid.broker.embedded import embedded
from edgebid.broker.mosquitto import find_mosquitto, mosquitto
from edgebid.errors import InputError, unknown
from edgebid.formats.documents import Document, Source
from edgebid.formats.fields import FormatVersion, Id, Text
from edgebid.formats.models import Model
from edgebid.formats.problems import FormatError
from edgebid.protocol.topics import wire_name

_Starter = Callable[[Mapping[str, str]], AbstractAsyncContextManager[Address]]
_PRIVATE: Mapping[str, _Starter] = {"embedded": embedded, "mosquitto": mosquitto}


class Broker(NamedTuple):
    name: str
    """Safe to print: it holds no password."""
    running: AbstractAsyncContextManager[Access]


class _Credentials(Model):
    format_version: FormatVersion = 1
    passwords: dict[Id, Text]


def choose_broker(choice: str | None, credentials: Source | None, ids: Collection[str]) -> Broker:
    """Check the choice. Nothing starts until `running` is entered."""
    choice = choice or ("mosquitto" if find_mosquitto() else "embedded")
    if choice in _PRIVATE:
        if credentials is not None:
            raise InputError(f"credentials: are for an mqtt:// URL; {choice} makes its own")
        return Broker(choice, _private(_PRIVATE[choice], ids))
    if ":" not in choice:
        raise InputError(unknown("broker", choice, [*_PRIVATE, "mqtt://HOST:PORT"]))
    address, shared = parse_url(choice)
    logins = dict.fromkeys(ids, shared) if credentials is None else _read_logins(credentials, ids)
    return Broker(str(address), nullcontext(Access(address, logins)))


@asynccontextmanager
async def _private(start: _Starter, ids: Collection[str]) -> AsyncIterator[Access]:
    passwords = {name: secrets.token_urlsafe(24) for name in ids}
    async with start({wire_name(name): each for name, each in passwords.items()}) as address:
        yield Access(address, {name: Login(wire_name(name), passwords[name]) for name in ids})


def _read_logins(credentials: Source, ids: Collection[str]) -> dict[str, Login]:
    document = Document.open(credentials, "credentials")
    passwords = document.parse(_Credentials).passwords
    missing = [name for name in ids if name not in passwords]
    if missing:
        raise document.error(*(FormatError("is missing; add it", "passwords", n) for n in missing))
    return {name: Login(wire_name(name), passwords[name]) for name in ids}
