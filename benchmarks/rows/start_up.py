"""Short commands, beside importing the libraries."""

import compileall
import json
import tempfile
from functools import partial
from pathlib import Path

import edgebid
from benchmarks import markets
from benchmarks.measure import Line, medians, process_peak_bytes, python

IMPORTS = "import pydantic, typer, numpy"


def line(work, *arguments):
    command = "-m", "edgebid", *arguments
    ours, theirs = medians(partial(python, *command), partial(python, "-c", IMPORTS), repeats=9)
    return Line(work, ours, process_peak_bytes(*command), f"`{IMPORTS}`", theirs, 2)


def lines():
    compileall.compile_dir(Path(edgebid.__file__).parent, quiet=1)  # as pip did for the libraries
    yield line("`edgebid --help`", "--help")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.json")
        path.write_text(json.dumps(markets.book_data(400, 4)))
        yield line("`edgebid clear`, 400 bids", "clear", path)
        yield line("the same with `--mechanism vcg`", "clear", path, "--mechanism", "vcg")
