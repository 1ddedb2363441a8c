"""All that the operator is told."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from edgebid.market import book
from edgebid.market.resources import Market
from edgebid.mechanisms.mechanism import Mechanism
from edgebid.protocol.messages import Announcement, Answer, Bid


@dataclass(frozen=True)
class Mandate:
    market: Market
    roster: Mapping[str, str]
    """Each agent's station."""
    mechanism: Mechanism
    rules: book.Rules
    """What each book will say of its mechanism and seed."""
    rounds: int
    """The number of the last round."""
    window_s: Decimal
    first_round: int = 1

    def announcement(self, station: str, round_number: int, closes_at: float) -> Announcement:
        return Announcement(
            round=round_number,
            offer=self.market.offers[station],
            mechanism=self.mechanism.name,
            closes_at=Decimal(f"{closes_at:.3f}"),
            window_s=self.window_s,
            menus=self.mechanism.menus,
        )

    def book_of(self, round_number: int, answers: Mapping[str, Answer]) -> book.Book:
        """The bids are in the roster's order, whenever each arrived."""
        return book.Book(
            **dict(self.rules),
            round=round_number,
            clouds=self.market.clouds,
            stations=self.market.stations,
            vm_types=self.market.vm_types,
            bids=tuple(
                book.make_bid(agent, station, bid.menu, bid.value)
                for agent, station in self.roster.items()
                if isinstance(bid := answers.get(agent), Bid)
            ),
        )
