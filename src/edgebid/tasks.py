"""Small additions to asyncio."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from edgebid.errors import EdgebidError

_EPOCH = time.time() - time.monotonic()


def clock() -> float:
    """Unix time that never jumps, whatever is done to the system's clock."""
    return _EPOCH + time.monotonic()


@asynccontextmanager
async def task_group() -> AsyncIterator[asyncio.TaskGroup]:
    """A TaskGroup that raises its first error bare, unless that would hide another bug."""
    try:
        async with asyncio.TaskGroup() as group:
            yield group
    except ExceptionGroup as failures:
        first, *others = failures.exceptions
        if all(isinstance(other, EdgebidError) for other in others):
            raise first from first.__cause__
        raise
