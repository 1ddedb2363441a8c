"""The operator's state machine.

Rounds follow one another, and each passes through three states:

    open()  ->  taking answers  ->  close()  ->  being cleared  ->  settle()  ->  settled

`receive` answers any bytes, in any state, with exactly one reply. An agent's first accepted
answer stands for good. Past rounds are remembered, so a resent answer gets the same receipt and
an outcome can be asked for again, however late.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from edgebid.errors import unknown
from edgebid.market import book
from edgebid.market.resources import Market, Profile
from edgebid.market.result import Result
from edgebid.protocol.messages import (
    Announcement,
    Answer,
    Bid,
    Code,
    End,
    FromAgent,
    Outcome,
    OutcomeRequest,
    Receipt,
    Refusal,
    Summary,
)
from edgebid.protocol.topics import Topics
from edgebid.protocol.wire import Packet, UnreadableError, decode_from_agent, encode

Reply = Receipt | Refusal | Outcome


@dataclass(frozen=True)
class Mandate:
    """All that the operator is told."""

    market: Market
    roster: Mapping[str, str]
    """Each agent's station."""
    mechanism: str
    seed: int
    rounds: int
    window_s: Decimal


@dataclass
class _Round:
    closes_at: float
    answers: dict[str, Answer] = field(default_factory=dict)
    closed: bool = False
    outcomes: dict[str, Outcome] | None = None


class Auctioneer:
    def __init__(self, mandate: Mandate, topics: Topics) -> None:
        self._mandate = mandate
        self._topics = topics
        self._senders = {topics.from_agent(agent): agent for agent in mandate.roster}
        self._stations = {name: topics.announcement(name) for name in mandate.roster.values()}
        self._rounds: list[_Round] = []

    @property
    def round(self) -> int:
        return len(self._rounds)

    @property
    def answered(self) -> int:
        return len(self._rounds[-1].answers)

    def time_left(self, now: float) -> float:
        """Seconds until the round should close: none, once the whole roster has answered."""
        if self.answered == len(self._mandate.roster):
            return 0
        return max(0, self._rounds[-1].closes_at - now)

    def open(self, now: float) -> list[Packet]:
        mandate = self._mandate
        self._rounds.append(_Round(closes_at=now + float(mandate.window_s)))
        packets = []
        for station, topic in self._stations.items():
            announcement = Announcement(
                round=self.round,
                offer=mandate.market.offers[station],
                mechanism=mandate.mechanism,
                closes_at=Decimal(f"{self._rounds[-1].closes_at:.3f}"),
                window_s=mandate.window_s,
            )
            packets.append(Packet(topic, encode(announcement), retain=True))
        return packets

    def receive(self, topic: str, payload: bytes, now: float) -> Reply:
        try:
            message = decode_from_agent(payload)
        except UnreadableError as error:
            return error.refusal
        if topic not in self._senders:
            return _refuse(message, Code.UNKNOWN_AGENT, "the sender is not on the roster")
        if message.round > self.round:
            return _refuse(message, Code.UNKNOWN_ROUND, "that round has not been announced")
        if isinstance(message, OutcomeRequest):
            return self._recall(self._senders[topic], message)
        return self._accept(self._senders[topic], message, now)

    def close(self) -> book.Book:
        """Take no more answers. The bids are in the roster's order, whenever each arrived."""
        mandate, current = self._mandate, self._rounds[-1]
        current.closed = True
        bids = tuple(
            book.Bid(
                agent=agent,
                station=station,
                subchannels=bid.subchannels,
                vm=bid.vm,
                value=bid.value,
            )
            for agent, station in mandate.roster.items()
            if isinstance(bid := current.answers.get(agent), Bid)
        )
        return book.Book(
            mechanism=mandate.mechanism,
            seed=mandate.seed,
            round=self.round,
            clouds=mandate.market.clouds,
            stations=mandate.market.stations,
            vm_types=mandate.market.vm_types,
            bids=bids,
        )

    def settle(self, result: Result) -> list[Packet]:
        outcomes = {
            each.agent: Outcome(round=self.round, admitted=each.admitted, price=each.price)
            for each in result.outcomes
        }
        self._rounds[-1].outcomes = outcomes
        summary = Summary(
            round=self.round,
            bids=len(outcomes),
            admitted=sum(outcome.admitted for outcome in outcomes.values()),
            welfare=result.welfare,
            revenue=result.revenue,
        )
        return [
            *(Packet(self._topics.to_agent(name), encode(each)) for name, each in outcomes.items()),
            Packet(self._topics.summary, encode(summary)),
        ]

    def end(self) -> list[Packet]:
        """The end takes the announcement's place, so that a late starter does not wait."""
        payload = encode(End(round=self.round))
        return [Packet(topic, payload, retain=True) for topic in self._stations.values()]

    def withdraw(self) -> list[Packet]:
        """Have the broker forget all that it retains of this market."""
        return [Packet(topic, b"", retain=True) for topic in self._stations.values()]

    def _accept(self, agent: str, answer: Answer, now: float) -> Reply:
        its_round = self._rounds[answer.round - 1]
        if agent in its_round.answers:
            if its_round.answers[agent] != answer:
                return _refuse(answer, Code.CONFLICT, "an earlier, different answer stands")
            return Receipt(round=answer.round)
        if its_round.closed or now >= its_round.closes_at:
            return _refuse(answer, Code.ROUND_CLOSED, "the round has closed")
        if isinstance(answer, Bid):
            offer = self._mandate.market.offers[self._mandate.roster[agent]]
            if answer.vm not in offer.vm_hertz:
                detail = unknown("VM type", answer.vm, offer.vm_hertz)
                return _refuse(answer, Code.UNKNOWN_VM, detail)
            if not offer.holds(Profile(answer.subchannels, answer.vm)):
                detail = f"there are {offer.subchannels} subchannels and {offer.cloud_ghz} GHz"
                return _refuse(answer, Code.OVER_CAPACITY, detail)
        its_round.answers[agent] = answer
        return Receipt(round=answer.round)

    def _recall(self, agent: str, request: OutcomeRequest) -> Reply:
        outcomes = self._rounds[request.round - 1].outcomes
        if outcomes is None:
            return _refuse(request, Code.ROUND_OPEN, "the round has not been cleared; ask again")
        return outcomes.get(agent) or _refuse(request, Code.NO_BID, "no bid of yours was accepted")


def _refuse(message: FromAgent, code: Code, detail: str) -> Refusal:
    return Refusal(round=message.round, code=code, detail=detail)
