"""The book: a market and the bids of one round. It is all that a mechanism sees."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from edgebid import limits
from edgebid.errors import unknown
from edgebid.formats.fields import FormatVersion, Id, Seed
from edgebid.formats.models import Model, at_most
from edgebid.formats.problems import FormatError, require_unique
from edgebid.market.resources import Market
from edgebid.market.units import Money, RoundNumber, Subchannels


class Bid(Model):
    agent: Id
    station: Id
    subchannels: Subchannels
    vm: Id
    value: Money


class Terms(Model):
    """How a round is cleared. The seed and the round break ties."""

    format_version: FormatVersion = 1
    mechanism: Id = "jcc"
    seed: Seed = 0
    round: RoundNumber = 1


class Book(Market, Terms):
    bids: Annotated[tuple[Bid, ...], Field(fail_fast=True), at_most(limits.BOOK_BIDS, "bids")]

    @model_validator(mode="after")
    def _check_bids(self) -> Self:
        require_unique((bid.agent for bid in self.bids), "bids", "agent")
        stations, vm_types = self.station_by_id, self.vm_hertz
        for index, bid in enumerate(self.bids):
            if bid.station not in stations:
                raise FormatError(
                    unknown("station", bid.station, stations), "bids", index, "station"
                )
            if bid.vm not in vm_types:
                raise FormatError(unknown("VM type", bid.vm, vm_types), "bids", index, "vm")
        return self
