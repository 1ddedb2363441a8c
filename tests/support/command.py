"""The `edgebid` command, in this process or in its own."""

import subprocess
import sys

from typer.testing import CliRunner

from edgebid.cli.app import app
from tests.support import PATIENCE_S

EDGEBID = [sys.executable, "-m", "edgebid"]


def invoke(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def spawn(*arguments, **options):
    command = [*EDGEBID, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE_S, **options)
