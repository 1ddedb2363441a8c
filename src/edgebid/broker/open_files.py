"""Each agent's connection takes a file descriptor here, and one in a broker that we start."""

import resource
from contextlib import suppress
from pathlib import Path

from edgebid.errors import RunError

_SPARE = 64


def allow_connections(count: int) -> None:
    """Raise this process's open-file limit, which its children inherit, or say how to."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    needed = count + len(list(Path("/dev/fd").iterdir())) + _SPARE
    if soft == resource.RLIM_INFINITY or soft >= needed:
        return
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (needed, hard))
        return
    raise RunError(
        f"{count:,} connections need {needed:,} open files, but the limit is {max(soft, hard):,}; "
        f"raise it (`ulimit -n {needed}` as root, or nofile in /etc/security/limits.conf), "
        "or run fewer users"
    )
