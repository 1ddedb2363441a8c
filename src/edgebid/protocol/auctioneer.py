"""The operator's state machine.

Rounds follow one another, and each passes through three states:

    open()  ->  taking answers  ->  close()  ->  being cleared  ->  settle()  ->  settled

`receive` answers any bytes, in any state, with exactly one reply. An agent's first accepted
answer stands for good. Past rounds are remembered, so a resent answer gets the same receipt and
an outcome can be asked for again, however late.
"""

from dataclasses import dataclass, field

from edgebid.market import book
from edgebid.market.result import Result
from edgebid.protocol.mandate import Mandate
from edgebid.protocol.messages import (
    Announcement,
    Answer,
    Bid,
    Code,
    End,
    Outcome,
    OutcomeRequest,
    Receipt,
    Refusal,
    Summary,
    refuse,
)
from edgebid.protocol.topics import Topics
from edgebid.protocol.wire import Packet, UnreadableError, decode_from_agent, encode

Reply = Receipt | Refusal | Outcome


def outcomes_of(cleared: book.Book, result: Result) -> dict[str, Outcome]:
    return {
        bid.agent: Outcome(
            round=result.round,
            admitted=each.admitted,
            price=each.price,
            value=bid.value,
            **(each.profile or bid.profile)._asdict(),
        )
        for bid, each in zip(cleared.bids, result.outcomes, strict=True)
    }


@dataclass
class _Round:
    closes_at: float
    announcements: dict[str, Announcement]
    """By station."""
    answers: dict[str, Answer] = field(default_factory=dict)
    closed: bool = False
    outcomes: dict[str, Outcome] | None = None


class Auctioneer:
    def __init__(self, mandate: Mandate, topics: Topics) -> None:
        self._mandate = mandate
        self._topics = topics
        self._senders = {topics.from_agent(agent): agent for agent in mandate.roster}
        self._stations = {name: topics.announcement(name) for name in mandate.roster.values()}
        self._rounds: dict[int, _Round] = {}
        self.round = mandate.first_round - 1

    @property
    def answered(self) -> int:
        return len(self._rounds[self.round].answers)

    def time_left(self, now: float) -> float:
        """Seconds until the round should close: none, once the whole roster has answered."""
        if self.answered == len(self._mandate.roster):
            return 0
        return max(0, self._rounds[self.round].closes_at - now)

    def open(self, now: float) -> list[Packet]:
        self.round += 1
        closes_at = now + float(self._mandate.window_s)
        announcements = {
            station: self._mandate.announcement(station, self.round, closes_at)
            for station in self._stations
        }
        self._rounds[self.round] = _Round(closes_at, announcements)
        return [
            Packet(self._stations[station], encode(announcement), retain=True)
            for station, announcement in announcements.items()
        ]

    def receive(self, topic: str, payload: bytes, now: float) -> Reply:
        try:
            message = decode_from_agent(payload)
        except UnreadableError as error:
            return error.refusal
        if topic not in self._senders:
            return refuse(message, Code.UNKNOWN_AGENT, "the sender is not on the roster")
        if message.round not in self._rounds:
            return refuse(message, Code.UNKNOWN_ROUND, "that round has not been announced")
        if isinstance(message, OutcomeRequest):
            return self._recall(self._senders[topic], message)
        return self._accept(self._senders[topic], message, now)

    def close(self) -> book.Book:
        self._rounds[self.round].closed = True
        return self._mandate.book_of(self.round, self._rounds[self.round].answers)

    def settle(self, cleared: book.Book, result: Result) -> list[Packet]:
        outcomes = outcomes_of(cleared, result)
        self._rounds[self.round].outcomes = outcomes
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
        its_round = self._rounds[answer.round]
        if agent in its_round.answers:
            if its_round.answers[agent] != answer:
                return refuse(answer, Code.CONFLICT, "an earlier, different answer stands")
            return Receipt(round=answer.round)
        if its_round.closed or now >= its_round.closes_at:
            return refuse(answer, Code.ROUND_CLOSED, "the round has closed")
        announcement = its_round.announcements[self._mandate.roster[agent]]
        if isinstance(answer, Bid) and (refusal := announcement.refusal_of(answer)):
            return refusal
        its_round.answers[agent] = answer
        return Receipt(round=answer.round)

    def _recall(self, agent: str, request: OutcomeRequest) -> Reply:
        outcomes = self._rounds[request.round].outcomes
        if outcomes is None:
            return refuse(request, Code.ROUND_OPEN, "the round has not been cleared; ask again")
        return outcomes.get(agent) or refuse(request, Code.NO_BID, "no bid of yours was accepted")
