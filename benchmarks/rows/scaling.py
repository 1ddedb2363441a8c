"""`jcc` and `vcg` at ten times the size, beside themselves."""

from functools import partial

import edgebid
from benchmarks import markets
from benchmarks.measure import Line, medians, peak_bytes

BIDS, CLOUDS = 3000, 30


def line(mechanism, how, small, large):
    calls = [partial(edgebid.clear, book, mechanism=mechanism) for book in (large, small)]
    ours, theirs = medians(*calls, repeats=5)
    peak, small_peak = map(peak_bytes, calls)
    memory = f"memory 10× (is {peak / small_peak:.1f}×)", peak <= 10 * small_peak
    work = f"`{mechanism}`, {len(large.bids):,} bids, {how}"
    return Line(work, ours, peak, "a tenth of the size", theirs, 12, memory)


def lines():
    small = markets.book(BIDS, CLOUDS)
    for how, clouds in [("more clouds", 10 * CLOUDS), ("more bids per cloud", CLOUDS)]:
        large = markets.book(10 * BIDS, clouds)
        for mechanism in ("jcc", "vcg"):
            yield line(mechanism, how, small, large)
    small, large = (
        markets.book(BIDS * scale, 1, stations_per_cloud=120 * scale, cloud_scale=70 * scale)
        for scale in (1, 10)
    )
    for mechanism in ("jcc", "vcg"):
        yield line(mechanism, "one cloud with more stations and compute", small, large)
