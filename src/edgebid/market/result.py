"""Who won a round, and at what price."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal

from edgebid.market.book import Book
from edgebid.market.units import total


@dataclass(frozen=True, slots=True)
class Outcome:
    agent: str
    admitted: bool
    price: Decimal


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
        outcomes = [
            {"agent": outcome.agent, "admitted": outcome.admitted, "price": outcome.price}
            for outcome in self.outcomes
        ]
        return {"format_version": 1, **vars(self), "outcomes": outcomes}


def result_of(book: Book, prices: Mapping[str, Decimal]) -> Result:
    """Fill in a result from the price of each winner."""
    nothing = Decimal(0)
    return Result(
        mechanism=book.mechanism,
        seed=book.seed,
        round=book.round,
        welfare=total(bid.value for bid in book.bids if bid.agent in prices),
        revenue=total(prices.values()),
        outcomes=tuple(
            Outcome(bid.agent, bid.agent in prices, prices.get(bid.agent, nothing))
            for bid in book.bids
        ),
    )
