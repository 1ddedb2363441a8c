"""`edgebid run`."""

from pathlib import Path
from typing import Annotated

import typer

import edgebid
from edgebid.cli import flags, progress
from edgebid.cli.ending import clean_ending
from edgebid.cli.output import show
from edgebid.cli.run_summary import summary


def run(
    scenario: Annotated[
        str,
        typer.Argument(
            metavar="SCENARIO",
            help="A file, or paper, tiny, melbourne, strategic, learning or profile-lie.",
        ),
    ] = "paper",
    seed: flags.Seed = None,
    mechanism: flags.Mechanism = None,
    broker: flags.Broker = None,
    credentials: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Passwords by id, for an mqtt:// broker.")
    ] = None,
    data: flags.Data = None,
    out: flags.Out = None,
    overwrite: flags.Overwrite = False,
    verbose: flags.Verbose = 0,
    as_json: flags.Json = False,
) -> None:
    """Run a scenario, each user an agent of its own."""
    with clean_ending(), progress.shown(verbose) as on_progress:
        finished = edgebid.run(
            scenario,
            seed=seed,
            mechanism=mechanism,
            broker=broker,
            credentials=credentials,
            data=data,
            out=out,
            overwrite=overwrite,
            progress=on_progress,
        )
    show(finished, summary, as_json=as_json)
