"""`jcc` on a million bids, in memory and from a file."""

import json
import random
import tempfile
from functools import partial
from pathlib import Path

import edgebid
from benchmarks import markets
from benchmarks.measure import Line, medians, peak_bytes, process_peak_bytes
from edgebid.mechanisms import MECHANISMS

BIDS, CLOUDS = 1_000_000, 10_000


def in_memory(data):
    rng = random.Random(1)
    floats = [rng.random() for _ in range(BIDS)]
    book = edgebid.Book(**data)
    calls = {
        f"`jcc`, {BIDS:,} bids: all winners and prices": partial(MECHANISMS["jcc"].rule, book),
        "the same, rechecked, with an `Outcome` for each bid": partial(edgebid.clear, book),
    }
    *ours, theirs = medians(*calls.values(), partial(sorted, floats), repeats=3)
    for (work, call), seconds in zip(calls.items(), ours, strict=True):
        yield Line(work, seconds, peak_bytes(call), "`sorted` on as many floats", theirs, 10)


def from_a_file(data):
    with tempfile.TemporaryDirectory() as folder:
        path, peaks = Path(folder, "book.json"), []
        path.write_text(json.dumps(data))
        ours, theirs = medians(
            lambda: peaks.append(process_peak_bytes("-m", "edgebid", "clear", path, "--json")),
            lambda: json.loads(path.read_text()),
            repeats=1,
        )
    work, within = "`edgebid clear --json` of that book", ("2 GB", max(peaks) <= 2e9)
    return Line(work, ours, max(peaks), "`json.loads` of it", theirs, None, within)


def lines():
    data = markets.book_data(BIDS, CLOUDS)
    yield from in_memory(data)
    yield from_a_file(data)
