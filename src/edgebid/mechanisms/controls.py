"""Two mechanisms that admit as `jcc` does but are not truthful. An audit must catch both."""

from collections import Counter
from collections.abc import Iterable, Sequence

from edgebid.mechanisms.jcc import critical_prices
from edgebid.mechanisms.ranking import Entry


def first_price(cloud_hertz: int, entries: Iterable[Entry], least_hertz: int) -> dict[str, int]:
    """Each winner pays its bid, so shading pays."""
    ranked = list(entries)
    winners = critical_prices(cloud_hertz, ranked, least_hertz)
    return {entry.agent: entry.micros for entry in ranked if entry.agent in winners}


def printed_prices(cloud_hertz: int, entries: Iterable[Entry], least_hertz: int) -> dict[str, int]:
    """Algorithm 4 of Chen et al. (2018) as printed, which seeks a rival at the same station only.

    It misses rivals for a shared cloud, so prices are too low and overbidding pays.
    """
    ranked = list(entries)
    winners = critical_prices(cloud_hertz, ranked, least_hertz)
    prices = {}
    used = Counter[str]()
    for position, entry in enumerate(ranked):
        if entry.agent in winners:
            free_subchannels = entry.station_subchannels - used[entry.station]
            prices[entry.agent] = _price(
                entry, ranked[position + 1 :], free_subchannels, cloud_hertz
            )
            used[entry.station] += entry.subchannels
            cloud_hertz -= entry.hertz
    return prices


def _price(winner: Entry, later: Sequence[Entry], subchannels: int, hertz: int) -> int:
    for rival in later:
        if (
            rival.station == winner.station
            and rival.subchannels <= subchannels
            and rival.hertz <= hertz
        ):
            subchannels -= rival.subchannels
            hertz -= rival.hertz
            if winner.subchannels > subchannels or winner.hertz > hertz:
                return winner.micros_to_match(rival)
    return 0
