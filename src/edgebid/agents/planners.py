"""Processes that plan for the agents of this one.

A thread would not do: the event loop would have to win back the interpreter lock after every
socket call, and with some hundreds of agents it would fall behind on their keep-alives. Nor would
the standard process pools, which import the caller's script again and cannot be stopped midway.

Run as a program, this answers pickled requests until its input closes.
"""

import asyncio
import os
import pickle
import struct
import sys
import threading
import traceback
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress

from edgebid.children import Child, child, python_command
from edgebid.errors import RunError
from edgebid.market.resources import Offer
from edgebid.offloading.planning import Job, Plan, Planner
from edgebid.tasks import task_group

_LENGTH = struct.Struct("!Q")
_Request = tuple[Job, Offer, asyncio.Future[Plan]]


class Planners:
    """Made by `planners`."""

    def __init__(self) -> None:
        self.started = asyncio.Event()
        """Waiting for this keeps the processes' start out of a round's window."""
        self._requests: asyncio.Queue[_Request] = asyncio.Queue()

    def plan(self, job: Job, offer: Offer) -> asyncio.Future[Plan]:
        future: asyncio.Future[Plan] = asyncio.Future()
        self._requests.put_nowait((job, offer, future))
        return future

    async def _feed(self, planner: Child) -> None:
        with suppress(asyncio.IncompleteReadError):
            await _read_frame(planner.output)
            self.started.set()
            while True:
                job, offer, future = await self._requests.get()
                if not future.cancelled():
                    planner.input.write(_frame((job, offer)))
                    plan = await _read_frame(planner.output)
                    if not future.cancelled():
                        future.set_result(pickle.loads(plan))
        raise RunError("a planning process has died; it may have run out of memory")


@asynccontextmanager
async def planners(count: int) -> AsyncIterator[Planners]:
    pool = Planners()
    async with AsyncExitStack() as stack:
        command = python_command(__name__)
        children = [await stack.enter_async_context(child(command)) for _ in range(count)]
        async with task_group() as group:
            feeding = [group.create_task(pool._feed(each)) for each in children]
            yield pool
            for task in feeding:
                task.cancel()


def _frame(content: object) -> bytes:
    pickled = pickle.dumps(content)
    return _LENGTH.pack(len(pickled)) + pickled


async def _read_frame(stream: asyncio.StreamReader) -> bytes:
    return await stream.readexactly(*_LENGTH.unpack(await stream.readexactly(_LENGTH.size)))


def _reply(content: object) -> None:
    sys.stdout.buffer.write(_frame(content))
    sys.stdout.buffer.flush()


def _answer(request: bytes) -> None:
    try:
        _reply(Planner(*pickle.loads(request)).plan())
    except BrokenPipeError:
        pass
    except Exception:
        traceback.print_exc()
        os._exit(1)


def _serve() -> None:
    """Plan on a second thread, so that this one sees the input close even during a long search."""
    with suppress(BrokenPipeError):
        _reply("started")
    while header := sys.stdin.buffer.read(_LENGTH.size):
        request = sys.stdin.buffer.read(*_LENGTH.unpack(header))
        threading.Thread(target=_answer, args=[request]).start()
    os._exit(0)


if __name__ == "__main__":
    _serve()
