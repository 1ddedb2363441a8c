"""How long a task takes under a placement, in whole ticks so that comparisons are exact.

As in the paper's recurrence, branches run in parallel and transfers do not share the link.
"""

from collections.abc import Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from edgebid.offloading.graph import TaskGraph

DEVICE, CLOUD = 0, 1
Placement = Sequence[int]
"""DEVICE or CLOUD for each node, in the graph's order."""


class Partition(NamedTuple):
    placement: Placement
    delay: int
    """In the ticks of the Timing that it was made for."""
    proven: bool | None = None
    """Whether no placement is faster; None from a partitioner that does not try to know."""


class Timing:
    """A task graph on one device, one VM and one link."""

    def __init__(
        self, graph: TaskGraph, device_hz: Fraction, vm_hz: Fraction, bits_per_s: Fraction
    ) -> None:
        self.graph = graph
        self.ticks_per_s = lcm(device_hz.numerator, vm_hz.numerator, bits_per_s.numerator)
        on_device, on_vm, self.per_bit = (
            self.ticks_per_s // rate.numerator * rate.denominator
            for rate in (device_hz, vm_hz, bits_per_s)
        )
        self.run = [(cycles * on_device, cycles * on_vm) for cycles in graph.cycles]
        """For each node, its ticks at DEVICE and at CLOUD."""

    def seconds(self, ticks: int) -> Fraction:
        return Fraction(ticks, self.ticks_per_s)

    def start(self, node: int, place: int, placement: Placement, finish: Sequence[int]) -> int:
        """When all of a node's inputs would have reached `place`."""
        latest = 0
        for before, bits in self.graph.predecessors[node]:
            arrival = finish[before] + (bits * self.per_bit if placement[before] != place else 0)
            if arrival > latest:
                latest = arrival
        return latest

    def evaluate(self, placement: Placement) -> Partition:
        finish: list[int] = []
        for node, place in enumerate(placement):
            finish.append(self.start(node, place, placement, finish) + self.run[node][place])
        return Partition(placement, max(finish))
