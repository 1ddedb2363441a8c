"""A broker as a child process that cannot outlive us.

The child must exit when its standard input closes, which happens however we end, even by
SIGKILL. It has a session of its own, so Ctrl-C reaches only us and clients log out first.
"""

import asyncio
import os
import re
import signal
from collections import deque
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path
from subprocess import PIPE, STDOUT

from edgebid.errors import BrokerError

_START_S = 30
_STOP_S = 5


@asynccontextmanager
async def child_broker(
    name: str,
    command: Sequence[str],
    *,
    ready: str,
    first_input: bytes = b"",
    folder: Path | None = None,
    environment: Mapping[str, str] | None = None,
) -> AsyncIterator[re.Match[str]]:
    """Run a command, from when a line of its output matches `ready`. Yield that match."""
    process = await asyncio.create_subprocess_exec(
        *command,
        stdin=PIPE,
        stdout=PIPE,
        stderr=STDOUT,
        cwd=folder,
        env=environment,
        start_new_session=True,
    )
    assert process.stdin is not None
    assert process.stdout is not None
    try:
        process.stdin.write(first_input)
        match = await _until_ready(name, process.stdout, ready)
        draining = asyncio.create_task(_drain(process.stdout))
        try:
            yield match
        finally:
            draining.cancel()
    finally:
        process.stdin.close()
        await _until_gone(process)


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


async def _until_gone(process: asyncio.subprocess.Process) -> None:
    try:
        async with asyncio.timeout(_STOP_S):
            await process.wait()
    except TimeoutError:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        await process.wait()
