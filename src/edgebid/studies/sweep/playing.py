"""Plays the runs of a sweep on several processes."""

from functools import partial

from edgebid.progress import Progress
from edgebid.studies.parallel import spread
from edgebid.studies.sweep.folder import SweepFolder
from edgebid.studies.sweep.grid import Grid
from edgebid.studies.sweep.trial import Measures, play_run


async def play_the_rest(grid: Grid, folder: SweepFolder, workers: int, progress: Progress) -> None:
    """Play each run that the folder does not hold yet, and add it as it ends."""
    points = grid.points()
    every = [(number, seed) for number in range(len(points)) for seed in grid.seeds]
    left = [run for run in every if run not in folder.runs]

    def tell() -> None:
        done = len(folder.runs)
        progress(f"Played {done} of {len(every)} runs", done, len(every))

    def keep(index: int, rounds: list[Measures]) -> None:
        folder.add(*left[index], rounds)
        tell()

    tell()
    trials = [partial(play_run, grid, points[number], seed) for number, seed in left]
    await spread(trials, keep, workers)
