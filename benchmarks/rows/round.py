"""A whole round on Mosquitto, against one that only passes the messages along."""

import statistics
import subprocess
import sys

from benchmarks.measure import Line, MissingError
from edgebid.broker.mosquitto import find_mosquitto

REPEATS = {400: 5, 2000: 3, 10_000: 3}
KINDS = {"planned": "a later round", "planning": "the first round, with planning"}
MOST_BYTES_PER_AGENT = 50_000


def one_round(kind, agents):
    command = [sys.executable, "-m", "benchmarks.one_round", kind, str(agents)]
    return tuple(map(float, subprocess.check_output(command).split()))


def lines():
    if not find_mosquitto():
        raise MissingError("install Mosquitto")
    fewest, base_bytes = min(REPEATS), {}
    for agents, repeats in REPEATS.items():
        runs = [
            {kind: one_round(kind, agents) for kind in ("bare", *KINDS)} for _ in range(repeats)
        ]
        bare_s = statistics.median(run["bare"][0] for run in runs)
        for kind, words in KINDS.items():
            seconds, peak = map(statistics.median, zip(*(run[kind] for run in runs), strict=True))
            added = (peak - base_bytes.setdefault(kind, peak)) / max(1, agents - fewest)
            memory = f"50 KB an added agent (is {added / 1000:.0f})", added <= MOST_BYTES_PER_AGENT
            work = f"{words}, {agents:,} agents"
            yield Line(
                work,
                seconds,
                peak,
                "a bare round",
                bare_s,
                1.3,
                memory if agents > fewest else None,
            )
