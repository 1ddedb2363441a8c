"""Progress and logs, on standard error: a bar on a terminal, else a line for each stage."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

_LEVELS = (logging.WARNING, logging.INFO, logging.DEBUG)


@contextmanager
def shown(verbosity: int) -> Iterator[Callable[[str, int, int], None]]:
    logging.basicConfig(format="%(message)s")
    logging.getLogger("edgebid").setLevel(_LEVELS[min(verbosity, len(_LEVELS) - 1)])
    if verbosity or not sys.stderr.isatty():
        yield _lines()
        return
    columns = (
        TextColumn("{task.description}"),
        BarColumn(),
        MofNCompleteColumn(),
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading the scenario", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )


def _lines() -> Callable[[str, int, int], None]:
    last = None

    def tell(stage: str, done: int, total: int) -> None:
        nonlocal last
        if stage != last:
            last = stage
            print(f"{stage} ...", file=sys.stderr)

    return tell
