"""The order in which greedy admission takes the bids of each cloud."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from edgebid import seeds
from edgebid.market.book import Bid, Book
from edgebid.market.bulk import collector_paused
from edgebid.market.resources import Market, Profile, Station
from edgebid.market.result import Award
from edgebid.market.units import from_micros, to_micros


class Entry(NamedTuple):
    """A bid in whole numbers. Its occupancy Φ is `load / (station_subchannels · B)`."""

    agent: str
    station: str
    subchannels: int
    hertz: int
    micros: int
    station_subchannels: int
    load: int

    @classmethod
    def of(cls, market: Market, agent: str, station: str, profile: Profile, micros: int) -> "Entry":
        at, hertz = market.station_by_id[station], market.vm_hertz[profile.vm]
        return cls.at(at, market.cloud_hertz[at.cloud], agent, profile.subchannels, hertz, micros)

    @classmethod
    def at(
        cls,
        station: Station,
        cloud_hertz: int,
        agent: str,
        subchannels: int,
        hertz: int,
        micros: int,
    ) -> "Entry":
        whole = station.subchannels
        load = subchannels * cloud_hertz + hertz * whole
        return tuple.__new__(cls, (agent, station.id, subchannels, hertz, micros, whole, load))

    def micros_to_match(self, rival: "Entry") -> int:
        """The value, rounded down, at which this bid would rank level with a rival's."""
        return (rival.micros * rival.station_subchannels * self.load) // (
            rival.load * self.station_subchannels
        )


CloudRule = Callable[[int, Iterable[Entry], int], dict[str, int]]
"""From a cloud's hertz, its ranked bids and the smallest VM's hertz, to prices in millionths."""

_APART = 1 - 1e-12
"""A ratio in floating point is within 1e-15 of itself, so those this far apart are in order."""


class _Rough(NamedTuple):
    """One cloud's bids, and the value per occupancy of each in floating point."""

    bids: list[Bid]
    ratios: list[float]


@collector_paused()
def each_cloud(rule: CloudRule, book: Book) -> dict[str, Award]:
    """Apply a rule to each cloud. Only the bids that it reads are ever ranked exactly."""
    least_hertz, award = min(book.vm_hertz.values()), cache(lambda price: Award(from_micros(price)))
    return {
        agent: award(price)
        for cloud, rough in _by_cloud(book).items()
        if rough.bids
        for agent, price in rule(
            book.cloud_hertz[cloud], _in_turn(book, cloud, rough), least_hertz
        ).items()
    }


def _by_cloud(book: Book) -> dict[str, _Rough]:
    hertz = {vm: float(each) for vm, each in book.vm_hertz.items()}
    clouds = {cloud: _Rough([], []) for cloud in book.cloud_hertz}
    stations = {
        at.id: (1 / at.subchannels, 1 / book.cloud_hertz[at.cloud], *clouds[at.cloud])
        for at in book.stations
    }
    for bid in book.bids:
        per_subchannel, per_hertz, bids, ratios = stations[bid.station]
        occupancy = bid.subchannels * per_subchannel + hertz[bid.vm] * per_hertz
        bids.append(bid)
        ratios.append(float(bid.value) / occupancy)
    return clouds


def _in_turn(book: Book, cloud: str, rough: _Rough) -> Iterator[Entry]:
    """Give what `ranked` would, sorting exactly only among bids whose rough ratios are close."""
    (bids, ratios), cloud_hertz = rough, book.cloud_hertz[cloud]
    stations, vm_hertz = book.station_by_id, book.vm_hertz
    close: list[Entry] = []
    floor = 0.0
    for index in sorted(range(len(bids)), key=ratios.__getitem__, reverse=True):
        if ratios[index] < floor:
            yield from ranked(close, book.seed, book.round) if len(close) > 1 else close
            close = []
        bid, floor = bids[index], ratios[index] * _APART
        close.append(
            Entry.at(
                stations[bid.station],
                cloud_hertz,
                bid.agent,
                bid.subchannels,
                vm_hertz[bid.vm],
                to_micros(bid.value),
            )
        )
    yield from ranked(close, book.seed, book.round)


def entry_of(book: Book, bid: Bid) -> Entry:
    return Entry.of(book, bid.agent, bid.station, bid.profile, to_micros(bid.value))


def ranked(entries: Sequence[Entry], seed: int, round_number: int) -> list[Entry]:
    """Sort one cloud's bids by falling value per occupancy.

    Equal ratios tie exactly, and the lower hash of (seed, round, agent) goes first.
    """
    # Unequal fractions a/b and c/d are at least 1/(bd) apart. Scaled by more than bd and rounded
    # down they stay apart, so whole numbers sort them exactly, and much faster than Fractions.
    shift = 2 * max((entry.load for entry in entries), default=0).bit_length()
    return sorted(
        entries,
        key=lambda entry: (
            -((entry.micros * entry.station_subchannels << shift) // entry.load),
            seeds.digest(seed, round_number, entry.agent),
        ),
    )
