"""`edgebid.run` and `edgebid.run_async`."""

import asyncio
from os import PathLike
from pathlib import Path

from edgebid.broker.choice import choose_broker
from edgebid.errors import RunError
from edgebid.formats.documents import Source
from edgebid.protocol.topics import OPERATOR
from edgebid.scenarios.folder import RunFolder
from edgebid.scenarios.records import Run
from edgebid.scenarios.runner import Progress, run_world
from edgebid.scenarios.world import load_world


async def run_async(
    scenario: Source = "paper",
    *,
    seed: int | None = None,
    mechanism: str | None = None,
    broker: str | None = None,
    credentials: Source | None = None,
    data: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """Run a scenario over MQTT, and write its folder. Cancelling it stops all that it started.

    Args:
        scenario: A shipped name, the path of a file, or a mapping of what a file would hold.
        seed, mechanism: Replace the scenario's own.
        broker: "embedded", "mosquitto" or an mqtt:// URL. By default Mosquitto, if installed.
        credentials: For a URL, a file or mapping with the `passwords` of all parties by id.
        data: The folder that `$DATA` stands for in the scenario's paths.
        out: The run folder. By default a new one under `runs/`.
        overwrite: Replace an earlier run in `out`.
        progress: Called with a stage's name, the agents that are through it, and all agents.

    Raises:
        InputError: Something given is wrong. Nothing has been started or written.
        RunError: The run could not finish. The rounds that did are in the folder.
    """
    data = None if data is None else Path(data).expanduser()
    world = load_world(scenario, seed=seed, mechanism=mechanism, data=data)
    chosen = choose_broker(broker, credentials, [OPERATOR, *world.mandate.roster])
    folder = RunFolder(None if out is None else Path(out).expanduser(), overwrite=overwrite)
    return await run_world(world, chosen, folder, progress or (lambda stage, done, total: None))


def run(
    scenario: Source = "paper",
    *,
    seed: int | None = None,
    mechanism: str | None = None,
    broker: str | None = None,
    credentials: Source | None = None,
    data: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Run:
    """`run_async` for code that has no event loop running."""
    if _loop_is_running():
        raise RunError(
            "an event loop is running, as in a notebook; use `await edgebid.run_async()`"
        )
    return asyncio.run(
        run_async(
            scenario,
            seed=seed,
            mechanism=mechanism,
            broker=broker,
            credentials=credentials,
            data=data,
            out=out,
            overwrite=overwrite,
            progress=progress,
        )
    )


def _loop_is_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
