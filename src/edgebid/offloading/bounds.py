"""Lower bounds on the delay, from passes that keep both places open for each node.

A pass lets a node be in one place for one neighbour and in the other for the next. No real
placement can beat that, so the times are bounds. They never rise with a faster link or VM.
"""

import math

from edgebid.offloading.graph import Links
from edgebid.offloading.timing import Timing

NEVER = math.inf
Times = list[tuple[float, float]]
"""For each node, ticks at DEVICE and at CLOUD: whole numbers, or NEVER where it may not be."""


def allowed_run_times(timing: Timing) -> Times:
    return [
        (on_device, NEVER if stays else on_cloud)
        for (on_device, on_cloud), stays in zip(timing.run, timing.graph.on_device, strict=True)
    ]


def to_the_end(timing: Timing, run: Times) -> Times:
    """The least time from each node's start to the end of the task."""
    return _sweep(range(len(run) - 1, -1, -1), timing.graph.successors, run, timing.per_bit)


def from_the_start(timing: Timing, run: Times) -> Times:
    """The least time from the start of the task to each node's finish."""
    return _sweep(range(len(run)), timing.graph.predecessors, run, timing.per_bit)


def lower_bound(timing: Timing) -> int:
    return int(max(map(min, to_the_end(timing, allowed_run_times(timing)))))


def _sweep(order: range, links: Links, run: Times, per_bit: int) -> Times:
    times = list(run)
    for node in order:
        device: float = 0
        cloud: float = 0
        for other, bits in links[node]:
            there_device, there_cloud = times[other]
            crossing = bits * per_bit
            if there_device + crossing < there_cloud:
                there_cloud = there_device + crossing
            elif there_cloud + crossing < there_device:
                there_device = there_cloud + crossing
            if there_device > device:
                device = there_device
            if there_cloud > cloud:
                cloud = there_cloud
        times[node] = (run[node][0] + device, run[node][1] + cloud)
    return times
