"""Random books, and `jcc` written the plain, slow way."""

import hashlib
import random
from collections import Counter
from decimal import Decimal
from fractions import Fraction

from edgebid.market.book import Book
from edgebid.mechanisms import MECHANISMS

MICRO = Decimal("0.000001")


def random_book(seed):
    """Small numbers, so that clouds are shared, both resources run out, and ratios tie."""
    rng = random.Random(seed)
    unit = rng.choice([Decimal(1), Decimal("0.1")])
    clouds = [
        {"id": f"c{n}", "capacity_ghz": rng.choice([4, 6, 8, 12, 40]) * unit}
        for n in range(rng.randint(1, 2))
    ]
    stations = [
        {"id": f"s{n}", "cloud": rng.choice(clouds)["id"], "subchannels": rng.choice([3, 4, 4, 8])}
        for n in range(rng.randint(1, 4))
    ]
    vm_types = [{"id": f"v{size}", "ghz": size * unit} for size in (1, 2, 5)]
    top = rng.choice([3, 20])
    bids = [
        {
            "agent": f"a{n}",
            "station": rng.choice(stations)["id"],
            "subchannels": rng.choice([1, 1, 2, 3, 4]),
            "vm": rng.choice(vm_types)["id"],
            "value": rng.randint(0, top),
        }
        for n in range(rng.randint(0, 12))
    ]
    return Book(clouds=clouds, stations=stations, vm_types=vm_types, bids=bids, seed=seed)


def prices(mechanism, book):
    return {agent: award.price for agent, award in MECHANISMS[mechanism].awards(book).items()}


def with_bid(book, agent, **changes):
    bids = (bid.model_copy(update=changes) if bid.agent == agent else bid for bid in book.bids)
    return book.model_copy(update={"bids": tuple(bids)})


def _holdings(book, bid):
    """(resource, amount asked, capacity) for the station and for the cloud."""
    station = next(each for each in book.stations if each.id == bid.station)
    cloud = next(each for each in book.clouds if each.id == station.cloud)
    vm = next(each for each in book.vm_types if each.id == bid.vm)
    return [
        (station, Fraction(bid.subchannels), Fraction(station.subchannels)),
        (cloud, Fraction(vm.ghz), Fraction(cloud.capacity_ghz)),
    ]


def occupancy(book, bid):
    return sum(asked / capacity for _, asked, capacity in _holdings(book, bid))


def fits(book, bids):
    shares = Counter()
    for bid in bids:
        for resource, asked, capacity in _holdings(book, bid):
            shares[resource.id, type(resource)] += asked / capacity
    return all(share <= 1 for share in shares.values())


def ranked(book):
    def rank(bid):
        tie_break = hashlib.sha256(f"{book.seed}\n{book.round}\n{bid.agent}".encode()).digest()
        return -Fraction(bid.value) / occupancy(book, bid), tie_break

    return sorted(book.bids, key=rank)


def plain_jcc(book):
    """Admit greedily. Then, for each winner, replay the book without it until it is crowded out."""
    order, winners, paid = ranked(book), [], {}
    for bid in order:
        if fits(book, [*winners, bid]):
            winners.append(bid)
    for winner in winners:
        others, price = [], 0
        for rival in order:
            if rival is not winner and fits(book, [*others, rival]):
                others.append(rival)
                if not fits(book, [*others, winner]):
                    price = Fraction(rival.value) / occupancy(book, rival) * occupancy(book, winner)
                    break
        paid[winner.agent] = (price * 10**6 // 1) * MICRO
    return paid
