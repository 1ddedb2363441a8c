"""The embedded broker: `sealed.py` in a process of its own, so that it has a core of its own."""

from contextlib import AbstractAsyncContextManager
from pathlib import Path

from edgebid.broker.private import Started, private_broker
from edgebid.broker.settings import Listener
from edgebid.children import python_command


def embedded(folder: Path, listener: Listener) -> AbstractAsyncContextManager[Started]:
    arguments = (str(each) for each in listener if each is not None)
    command = python_command("edgebid.broker.sealed", *arguments)
    return private_broker("the embedded broker", command, folder, listener, ready=r"^port (\d+)$")
