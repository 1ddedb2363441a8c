"""The search for the profile of least occupancy that meets a deadline."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Literal

from edgebid.market.needs import Needs
from edgebid.market.resources import Offer, Profile
from edgebid.offloading.bounds import lower_bound
from edgebid.offloading.graph import TaskGraph
from edgebid.offloading.partitioners import PARTITIONERS
from edgebid.offloading.timing import DEVICE, Partition, Timing

Decision = Literal["offload", "local", "infeasible"]


@dataclass(frozen=True)
class Job:
    """What one user has to get done, and with what. None of it leaves the user."""

    graph: TaskGraph
    device_ghz: Decimal
    deadline_ms: Decimal
    subchannel_mbps: Decimal
    partitioner: str


@dataclass(frozen=True)
class Plan:
    """What a user should ask for. An infeasible plan shows how near it came to the deadline."""

    decision: Decision
    subchannels: int | None
    vm: str | None
    occupancy: float | None
    delay_ms: float
    placement: Mapping[str, str]
    """Each node's place: "device" or "cloud"."""
    proven: bool | None
    """False if `exact` ran out of steps; None if the partitioner claims no optimum."""

    def to_dict(self) -> dict[str, object]:
        """What `edgebid plan --json` prints."""
        return asdict(self)


class Planner:
    """Answers questions about one job under one station's offer."""

    def __init__(self, job: Job, offer: Offer) -> None:
        self._job = job
        self._offer = offer
        self._partitioner = PARTITIONERS[job.partitioner]
        self._device_hz = Fraction(job.device_ghz) * 10**9
        self._subchannel_bits_per_s = Fraction(job.subchannel_mbps) * 10**6
        self._deadline_s = Fraction(job.deadline_ms) / 1000
        self._tried: dict[Profile, tuple[Fraction, Partition]] = {}
        self._vms = sorted(
            (vm for vm in offer.vm_hertz if offer.holds(Profile(1, vm))),
            key=lambda vm: -offer.vm_hertz[vm],
        )

    def plan(self) -> Plan:
        """Run locally if that is in time; else take the least profile; else give up."""
        alone = Timing(self._job.graph, self._device_hz, self._device_hz, Fraction(1))
        local = alone.evaluate([DEVICE] * len(alone.run))
        local_s = alone.seconds(local.delay)
        if local_s <= self._deadline_s:
            return Plan("local", 0, None, 0.0, *self._shown(local_s, local), proven=True)
        if (profile := self._least_profile()) is not None:
            occupancy = float(self._offer.occupancy(profile))
            return Plan(
                "offload", *profile, occupancy, *self._shown(*self._try(profile)), self._proven()
            )
        attempts = [self._try(Profile(self._offer.subchannels, vm)) for vm in self._vms[:1]]
        nearest = min([(local_s, local), *attempts], key=lambda attempt: attempt[0])
        return Plan("infeasible", None, None, None, *self._shown(*nearest), self._proven())

    def needs(self, best: Profile) -> Needs:
        """Find every other profile that meets the deadline with nothing to spare."""
        found, counts = [], range(1, self._offer.subchannels + 1)
        for vm in reversed(self._vms):  # a faster VM is of interest only with fewer subchannels
            if profile := self._first_in_time(vm, counts):
                found.append(profile)
                counts = range(1, profile.subchannels)
        return Needs.of(self._offer, [best, *sorted(found, key=self._rank)])

    def _meets_deadline(self, profile: Profile) -> bool:
        return self._try(profile)[0] <= self._deadline_s

    def _least_profile(self) -> Profile | None:
        best = None
        for vm in self._vms:
            counts = range(1, self._offer.subchannels + 1)
            if best is not None:
                counts = counts[: self._count_ranking_before(best, vm)]
            best = self._first_in_time(vm, counts) or best
        if self._proven() is False:
            # Unproven delays need not fall with more subchannels, so bisection may have stepped
            # over the profile that `paper` finds. It is in time here too: `exact` starts from it.
            fallback = Planner(
                replace(self._job, partitioner="paper"), self._offer
            )._least_profile()
            best = min(filter(None, [best, fallback]), key=self._rank, default=None)
        return best

    def _rank(self, profile: Profile) -> tuple[Fraction, Profile]:
        return self._offer.occupancy(profile), profile

    def _count_ranking_before(self, best: Profile, vm: str) -> int:
        counts = range(1, self._offer.subchannels + 1)
        return bisect_left(
            counts, self._rank(best), key=lambda count: self._rank(Profile(count, vm))
        )

    def _first_in_time(self, vm: str, counts: range) -> Profile | None:
        """Find the fewest subchannels, among `counts`, with which a VM meets the deadline."""

        def in_time(count: int) -> bool:
            return self._meets_deadline(Profile(count, vm))

        def might_be_in_time(count: int) -> bool:
            timing = self._timing(Profile(count, vm))
            return timing.seconds(lower_bound(timing)) <= self._deadline_s

        counts = counts[bisect_left(counts, True, key=might_be_in_time) :]
        # The bound is usually tight, so the first count that it allows is tried before bisecting.
        if self._partitioner.monotone and counts and not in_time(counts[0]):
            counts = counts[bisect_left(counts, True, key=in_time) :]
        return next((Profile(count, vm) for count in counts if in_time(count)), None)

    def _timing(self, profile: Profile) -> Timing:
        vm_hz = Fraction(self._offer.vm_hertz[profile.vm])
        bits_per_s = self._subchannel_bits_per_s * profile.subchannels
        return Timing(self._job.graph, self._device_hz, vm_hz, bits_per_s)

    def _try(self, profile: Profile) -> tuple[Fraction, Partition]:
        if profile in self._tried:
            return self._tried[profile]
        timing = self._timing(profile)
        partition = self._partitioner.partition(timing)
        attempt = timing.seconds(partition.delay), partition
        if partition.proven is not None:  # one pass is cheaper to repeat than to remember
            self._tried[profile] = attempt
        return attempt

    def _proven(self) -> bool | None:
        if self._job.partitioner != "exact":
            return None
        return all(partition.proven for _, partition in self._tried.values())

    def _shown(self, delay_s: Fraction, partition: Partition) -> tuple[float, dict[str, str]]:
        places = ("device" if place == DEVICE else "cloud" for place in partition.placement)
        return float(delay_s * 1000), dict(zip(self._job.graph.ids, places, strict=True))
