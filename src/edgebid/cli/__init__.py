"""The `edgebid` command: parses, calls the public API, prints. Each command has a module."""

from edgebid.cli.app import app


def main() -> None:
    app(prog_name="edgebid")
