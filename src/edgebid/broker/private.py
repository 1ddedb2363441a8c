"""Starts a broker as a child process, and waits until it says that it is ready."""

import asyncio
import re
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from edgebid.children import child
from edgebid.errors import BrokerError

_START_S = 30


@asynccontextmanager
async def private_broker(
    name: str,
    command: Sequence[str],
    *,
    ready: str,
    first_input: bytes = b"",
    folder: Path | None = None,
) -> AsyncIterator[re.Match[str]]:
    """Run a command, from when a line of its output matches `ready`. Yield that match."""
    async with child(command, folder=folder, errors_to_output=True) as broker:
        broker.input.write(first_input)
        match = await _until_ready(name, broker.output, ready)
        draining = asyncio.create_task(_drain(broker.output))
        try:
            yield match
        finally:
            draining.cancel()
            await asyncio.wait([draining])


async def _until_ready(name: str, output: asyncio.StreamReader, ready: str) -> re.Match[str]:
    last_words: deque[str] = deque(maxlen=3)
    with suppress(TimeoutError):
        async with asyncio.timeout(_START_S):
            async for line in output:
                last_words.append(line.decode(errors="replace").strip())
                if match := re.search(ready, last_words[-1]):
                    return match
    raise BrokerError("\n  ".join([f"{name} did not start", *last_words]))


async def _drain(output: asyncio.StreamReader) -> None:
    """A child whose output is not read would block once the pipe is full."""
    while await output.read(2**16):
        pass
