"""The `edgebid` command: parses, calls the public API, prints."""

from edgebid.cli.commands import app


def main() -> None:
    app(prog_name="edgebid")
