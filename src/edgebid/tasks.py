"""Small additions to asyncio."""

import asyncio
import threading
import time
from collections import deque
from collections.abc import AsyncIterator, Callable
from concurrent.futures import Future
from contextlib import asynccontextmanager
from typing import Any, TypeVar

from edgebid.errors import EdgebidError

T = TypeVar("T")

_EPOCH = time.time() - time.monotonic()


def clock() -> float:
    """Unix time that never jumps, whatever is done to the system's clock."""
    return _EPOCH + time.monotonic()


@asynccontextmanager
async def task_group() -> AsyncIterator[asyncio.TaskGroup]:
    """A TaskGroup that raises edgebid's own errors bare, so that a plain `except` catches them."""
    try:
        async with asyncio.TaskGroup() as group:
            yield group
    except ExceptionGroup as failures:
        if all(isinstance(failure, EdgebidError) for failure in failures.exceptions):
            raise failures.exceptions[0] from None
        raise


class Workers:
    """Runs computations off the event loop, on at most `size` threads at a time.

    The standard executors join their threads at exit, so Ctrl-C would wait for a long
    computation. These threads are daemons, and end when nothing is queued.
    """

    def __init__(self, size: int) -> None:
        self._spare = size
        self._jobs: deque[tuple[Callable[[], Any], Future[Any]]] = deque()
        self._lock = threading.Lock()

    def run(self, job: Callable[[], T]) -> asyncio.Future[T]:
        future: Future[T] = Future()
        with self._lock:
            self._jobs.append((job, future))
            if self._spare:
                self._spare -= 1
                threading.Thread(target=self._work, daemon=True).start()
        return asyncio.wrap_future(future)

    def _work(self) -> None:
        while True:
            with self._lock:
                if not self._jobs:
                    self._spare += 1
                    return
                job, future = self._jobs.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(job())
                except Exception as error:
                    future.set_exception(error)
