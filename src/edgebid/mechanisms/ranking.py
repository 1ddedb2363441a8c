"""The order in which greedy admission takes the bids of each cloud."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from edgebid import seeds
from edgebid.market.book import Book
from edgebid.market.units import to_micros


class Entry(NamedTuple):
    """A bid in whole numbers. Its occupancy Φ is `load / (station_subchannels · B)`."""

    agent: str
    station: str
    subchannels: int
    hertz: int
    micros: int
    station_subchannels: int
    load: int

    def micros_to_match(self, rival: "Entry") -> int:
        """The value, rounded down, at which this bid would rank level with a rival's."""
        return (rival.micros * rival.station_subchannels * self.load) // (
            rival.load * self.station_subchannels
        )


def ranked_by_cloud(book: Book) -> Iterator[tuple[int, list[Entry]]]:
    """Yield each cloud's capacity in hertz, and its bids by falling value per occupancy.

    Equal ratios tie exactly, and the lower hash of (seed, round, agent) goes first.
    """
    clouds: dict[str, list[Entry]] = defaultdict(list)
    stations, vm_hertz, cloud_hertz = book.station_by_id, book.vm_hertz, book.cloud_hertz
    for bid in book.bids:
        station, hertz = stations[bid.station], vm_hertz[bid.vm]
        load = bid.subchannels * cloud_hertz[station.cloud] + hertz * station.subchannels
        micros = to_micros(bid.value)
        clouds[station.cloud].append(
            Entry(bid.agent, bid.station, bid.subchannels, hertz, micros, station.subchannels, load)
        )
    for cloud, entries in clouds.items():
        yield cloud_hertz[cloud], _ranked(entries, book.seed, book.round)


def _ranked(entries: list[Entry], seed: int, round_number: int) -> list[Entry]:
    # Unequal fractions a/b and c/d are at least 1/(bd) apart. Scaled by more than bd and rounded
    # down they stay apart, so whole numbers sort them exactly, and much faster than Fractions.
    shift = 2 * max(entry.load for entry in entries).bit_length()
    return sorted(
        entries,
        key=lambda entry: (
            -((entry.micros * entry.station_subchannels << shift) // entry.load),
            seeds.digest(seed, round_number, entry.agent),
        ),
    )
