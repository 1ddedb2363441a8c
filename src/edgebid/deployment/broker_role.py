"""A broker as a long-running process."""

from collections.abc import Callable
from pathlib import Path

from edgebid.broker.choice import Starter
from edgebid.broker.open_files import allow_connections
from edgebid.broker.settings import Listener
from edgebid.deployment.watch import on_change, stamp
from edgebid.errors import BrokerError
from edgebid.formats.text import read_text
from edgebid.tasks import task_group


async def serve(
    start: Starter, folder: Path, listener: Listener, on_ready: Callable[[str], None]
) -> None:
    """Serve until cancelled, and read the passwords again whenever someone is enrolled."""
    passwords = folder / "passwords"
    seen = stamp(passwords)
    allow_connections(len(read_text(passwords).splitlines()))
    async with start(folder, listener) as started, task_group() as group:
        group.create_task(on_change(passwords, seen, started.reload))
        on_ready(str(started.address))
        await started.exited
        raise BrokerError("the broker has died")
