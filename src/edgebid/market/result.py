"""Who won a round, and at what price."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from edgebid.market.book import Book
from edgebid.market.resources import Profile
from edgebid.market.units import total


class Award(NamedTuple):
    """What a mechanism gives one winner."""

    price: Decimal
    profile: Profile | None = None
    """Which of its menu it gets. None under a mechanism that takes no menus."""


@dataclass(frozen=True, slots=True)
class Outcome:
    agent: str
    admitted: bool
    price: Decimal
    profile: Profile | None = None
    """What a winner gets, under a mechanism that takes menus."""

    def to_dict(self) -> dict[str, object]:
        granted = self.profile._asdict() if self.profile else {}
        return {"agent": self.agent, "admitted": self.admitted, "price": self.price, **granted}


@dataclass(frozen=True)
class Result:
    """One cleared round. `outcomes` follows the order of the book's bids."""

    mechanism: str
    seed: int
    round: int
    welfare: Decimal
    """The sum of the winners' bids."""
    revenue: Decimal
    """The sum of their prices."""
    outcomes: tuple[Outcome, ...]

    def to_dict(self) -> dict[str, object]:
        """What `result.json` holds."""
        outcomes = [outcome.to_dict() for outcome in self.outcomes]
        return {"format_version": 1, **vars(self), "outcomes": outcomes}


def result_of(book: Book, mechanism: str, awards: Mapping[str, Award]) -> Result:
    nothing = Award(Decimal(0))
    return Result(
        mechanism=mechanism,
        seed=book.seed,
        round=book.round,
        welfare=total(bid.value for bid in book.bids if bid.agent in awards),
        revenue=total(award.price for award in awards.values()),
        outcomes=tuple(
            Outcome(bid.agent, bid.agent in awards, *awards.get(bid.agent, nothing))
            for bid in book.bids
        ),
    )
