"""Spreads independent trials over processes."""

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

from edgebid.agents.workers import Worker, workers
from edgebid.errors import EdgebidError
from edgebid.tasks import task_group

T = TypeVar("T")


def cores() -> int:
    """Those that this process may use, which on a cluster are fewer than the machine has."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


async def spread(
    trials: Sequence[Callable[[], T]], keep: Callable[[int, T], None], processes: int
) -> None:
    """Give `keep` each trial's index and result as it ends. The first error stops them all.

    A trial is sent to another process, so it must pickle, as a partial of a module's function does.
    """
    waiting = enumerate(trials)

    async def serve(worker: Worker) -> None:
        for index, trial in waiting:
            result = await worker.call(_attempt, trial)
            if isinstance(result, EdgebidError):
                raise result
            keep(index, result)

    async with workers() as source, task_group() as group:
        for _ in range(min(processes, len(trials))):
            group.create_task(serve(await source.fork()))


def _attempt(trial: Callable[[], T]) -> T | EdgebidError:
    """An error that was raised in a worker would end it, and come back as a traceback."""
    try:
        return trial()
    except EdgebidError as error:
        return error
