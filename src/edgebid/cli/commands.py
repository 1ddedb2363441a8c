"""The commands and their flags. What only one of them needs is imported inside it."""

from pathlib import Path
from typing import Annotated

import typer

import edgebid
from edgebid.cli.ending import clean_ending

app = typer.Typer(
    help="Auction radio subchannels and edge-cloud VMs to mobile users, over MQTT.",
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]
Seed = Annotated[int | None, typer.Option(metavar="N", help="Replace the file's seed.")]
Mechanism = Annotated[
    str | None, typer.Option(metavar="NAME", help="Replace the file's mechanism (jcc).")
]


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"edgebid {version('edgebid')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Print the version."
        ),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    scenario: Annotated[
        str, typer.Argument(metavar="[SCENARIO]", help="A YAML file, or paper, tiny or melbourne.")
    ] = "paper",
    seed: Seed = None,
    mechanism: Mechanism = None,
    broker: Annotated[
        str | None,
        typer.Option(
            metavar="B",
            envvar="EDGEBID_BROKER",
            help="embedded, mosquitto or mqtt://HOST:PORT. By default Mosquitto, if installed.",
        ),
    ] = None,
    credentials: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Passwords by id, for an mqtt:// broker.")
    ] = None,
    data: Annotated[
        Path | None,
        typer.Option(metavar="DIR", envvar="EDGEBID_DATA", help="The scenario's $DATA folder."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default a new folder under runs/.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace an earlier run in --out.")
    ] = False,
    verbose: Annotated[
        int,
        typer.Option(
            "-v",
            "--verbose",
            count=True,
            show_default=False,
            metavar="",
            help="Log rounds; twice, every message.",
        ),
    ] = 0,
    as_json: Json = False,
) -> None:
    """Run a scenario, each user an agent of its own."""
    with clean_ending():
        from edgebid.cli import progress, views

        with progress.shown(verbose) as on_progress:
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
        views.show(finished, views.run, as_json=as_json)


@app.command()
def plan(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A task, a deadline and an offer.")],
    partitioner: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="exact (the default), paper, all-offload or odessa."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the least that one user needs to meet its deadline."""
    with clean_ending():
        from edgebid.cli import views

        views.show(edgebid.plan(file, partitioner=partitioner), views.plan, as_json=as_json)


@app.command()
def clear(
    book: Annotated[Path, typer.Argument(metavar="BOOK", help="A market and its bids.")],
    mechanism: Mechanism = None,
    seed: Seed = None,
    as_json: Json = False,
) -> None:
    """Find the winners and prices of one book, without a broker."""
    with clean_ending():
        from edgebid.cli import views

        result = edgebid.clear(book, mechanism=mechanism, seed=seed)
        views.show(result, views.result, as_json=as_json)
