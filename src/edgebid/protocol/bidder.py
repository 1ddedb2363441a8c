"""The agent's state machine.

MQTT orders messages within a topic only, so a round's outcome may come after the next round's
announcement. Each round therefore has a state of its own, moved by the table below; a pair that
is not in the table changes nothing, which makes repeats and stragglers harmless. While a round
is SENT its answer is resent, and while it is WAITING past its close its outcome is asked for,
both at growing intervals.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto

from edgebid import seeds
from edgebid.protocol.messages import (
    Announcement,
    Answer,
    Bid,
    Code,
    End,
    FromAgent,
    FromOperator,
    Outcome,
    OutcomeRequest,
    Receipt,
    Refusal,
)

PATIENCE_S = 300
"""How long past a round's window an agent waits for a silent operator."""


class State(Enum):
    DECIDING = auto()
    SENT = auto()
    WAITING = auto()
    DONE = auto()


class _Event(Enum):
    ANSWERED = auto()
    MOVED_ON = auto()
    BID_STANDS = auto()
    NO_BID_STANDS = auto()
    OUTCOME = auto()


_TRANSITIONS = {
    (State.DECIDING, _Event.ANSWERED): State.SENT,
    (State.DECIDING, _Event.MOVED_ON): State.DONE,
    (State.DECIDING, _Event.OUTCOME): State.DONE,
    (State.SENT, _Event.BID_STANDS): State.WAITING,
    (State.SENT, _Event.NO_BID_STANDS): State.DONE,
    (State.SENT, _Event.OUTCOME): State.DONE,
    (State.WAITING, _Event.NO_BID_STANDS): State.DONE,
    (State.WAITING, _Event.OUTCOME): State.DONE,
}


@dataclass
class Round:
    """One round, as one agent saw it."""

    announcement: Announcement
    closed_by: float
    """A time on the agent's own clock by which the round has surely closed."""
    state: State = State.DECIDING
    answer: Answer | None = None
    outcome: Outcome | None = None
    speak_at: float = 0
    tries: int = 0


class Bidder:
    def __init__(self, seed: int, now: float) -> None:
        self.rounds: dict[int, Round] = {}
        self.gives_up_at = now + PATIENCE_S
        self._seed = seed
        self._unfinished: dict[int, Round] = {}
        self._untold: deque[Round] = deque()
        self._latest = 0
        self._window_s = 0.0
        self._ended = False

    @property
    def finished(self) -> bool:
        return self._ended and not self._unfinished

    @property
    def undecided(self) -> Announcement | None:
        """The announcement to answer now. Earlier rounds go first: a strategy learns from them."""
        oldest = next(iter(self._unfinished.values()), None)
        return oldest.announcement if oldest and oldest.state is State.DECIDING else None

    def newly_done(self) -> Iterator[Round]:
        """Give each finished round once, in order."""
        while self._untold and self._untold[0].state is State.DONE:
            yield self._untold.popleft()

    @property
    def wake_at(self) -> float:
        """When `due` next has something to do, unless a message comes first."""
        return min([self.gives_up_at, *(each.speak_at for each in self._speaking())])

    def receive(self, message: FromOperator, now: float) -> None:
        match message:
            case Announcement() if message.round > self._latest and not self._ended:
                self._move_on(now)
                self._latest, self._window_s = message.round, float(message.window_s)
                self.rounds[message.round] = Round(message, closed_by=now + self._window_s)
                self._unfinished[message.round] = self.rounds[message.round]
                self._untold.append(self.rounds[message.round])
            case End():
                self._ended = True
                self._move_on(now)
            case Receipt() if message.round in self.rounds:
                bid = isinstance(self.rounds[message.round].answer, Bid)
                self._step(message.round, _Event.BID_STANDS if bid else _Event.NO_BID_STANDS)
            case Refusal(code=Code.CONFLICT):  # the outcome of the earlier answer is still ours
                self._step(message.round, _Event.BID_STANDS)
            case Refusal() if message.code != Code.ROUND_OPEN:
                self._step(message.round, _Event.NO_BID_STANDS)
            case Outcome() if message.round in self.rounds:
                self.rounds[message.round].outcome = message
                self._step(message.round, _Event.OUTCOME)
        self.gives_up_at = now + self._window_s + PATIENCE_S

    def answer(self, answer: Answer) -> None:
        """Take the agent's decision. One that comes too late is dropped."""
        if self.rounds[answer.round].state is State.DECIDING:
            self.rounds[answer.round].answer = answer
            self._step(answer.round, _Event.ANSWERED)

    def due(self, now: float) -> list[FromAgent]:
        """What to publish now."""
        messages: list[FromAgent] = []
        for each in self._speaking():
            if each.speak_at <= now:
                if each.state is State.SENT and each.answer:
                    messages.append(each.answer)
                else:
                    messages.append(OutcomeRequest(round=each.announcement.round))
                each.speak_at = now + self._pause_s(each)
                each.tries += 1
        return messages

    def _speaking(self) -> list[Round]:
        return [each for each in self._unfinished.values() if each.state is not State.DECIDING]

    def _pause_s(self, each: Round) -> float:
        """An eighth of the window at first, so that a lost bid has time for a few more tries."""
        first = min(max(float(each.announcement.window_s) / 8, 0.05), 10)
        jitter = 0.75 + seeds.uniform(self._seed, each.announcement.round, each.tries) / 2
        return min(first * 1.5 ** min(each.tries, 20), 30) * jitter

    def _move_on(self, now: float) -> None:
        """The operator is past every round that we know of: there is no point in waiting."""
        for number, each in list(self._unfinished.items()):
            each.closed_by = each.speak_at = now
            self._step(number, _Event.MOVED_ON)

    def _step(self, number: int | None, event: _Event) -> None:
        if number not in self._unfinished:
            return
        each = self._unfinished[number]
        before, each.state = each.state, _TRANSITIONS.get((each.state, event), each.state)
        if each.state is State.DONE:
            del self._unfinished[number]
        elif each.state is State.WAITING and before is State.SENT:
            each.tries = 0
            each.speak_at = each.closed_by + self._pause_s(each)
