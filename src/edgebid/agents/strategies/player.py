"""Asks a strategy for its bid, and turns whatever goes wrong into a report."""

import asyncio
import inspect
import random
import signal
import sys
from collections.abc import Awaitable, Callable, Sequence
from decimal import Decimal
from typing import Any, NamedTuple, NoReturn

from edgebid import limits, seeds
from edgebid.agents.strategies.choice import Choice
from edgebid.agents.strategies.situation import Bid, PastRound, Situation
from edgebid.agents.workers import Worker, WorkerDiedError, Workers
from edgebid.errors import shorten
from edgebid.formats.models import check
from edgebid.market.needs import Needs
from edgebid.market.resources import Profile
from edgebid.market.units import money_of
from edgebid.plugins.loading import their_traceback
from edgebid.protocol import messages
from edgebid.protocol.messages import Abstention, Announcement, Answer
from edgebid.protocol.wire import encode

_GRACE_S = 1
"""How long a strategy that ignores its interruption has, before its process ends."""


class Turn(NamedTuple):
    announcement: Announcement
    value: Decimal
    needs: Needs
    news: Sequence[PastRound]
    """The past rounds that the player has not yet been told of."""


class Move(NamedTuple):
    answer: Answer
    failure: str | None = None


class Player:
    """One agent's strategy, in this process."""

    def __init__(self, choice: Choice, agent: str, seed: int) -> None:
        self._strategy: Callable[[Situation], Any] = choice.make()
        self._agent = agent
        self._seed = seed
        self._history: tuple[PastRound, ...] = ()

    def ask(self, turn: Turn) -> Any:
        self._history += tuple(turn.news)
        rng = random.Random(seeds.derive(self._seed, "strategy", turn.announcement.round))
        return self._strategy(
            Situation(
                self._agent, turn.announcement, float(turn.value), self._history, rng, turn.needs
            )
        )


def move_of(returned: object, announcement: Announcement) -> Move:
    abstention = Abstention(round=announcement.round)
    try:
        return Move(abstention if returned is None else _message(returned, announcement))
    except (ValueError, TypeError) as error:
        return Move(abstention, f"it returned {shorten(repr(returned), 200)}: {error}")


def _message(bid: object, announcement: Announcement) -> messages.Bid:
    if not isinstance(bid, Bid):
        raise TypeError("a strategy must return situation.bid(...), or None to abstain")
    try:
        value = money_of(bid.value)
    except ValueError as error:
        raise ValueError(f"the value {error}") from None
    first, *others = (Profile(*each)._asdict() for each in (bid.profile, *bid.alternatives))
    fields = {"round": announcement.round, "value": value, "alternatives": others or None, **first}
    message = check(messages.Bid, fields)
    if isinstance(message, list):
        raise message[0]
    if refusal := announcement.refusal_of(message):
        raise ValueError(refusal.detail)
    if others and len(encode(message)) > limits.MESSAGE_BYTES:
        raise ValueError("it has too many alternatives for one message")
    return message


class IsolatedPlayer:
    """One agent's strategy, in a process of its own. One that dies is replaced next round."""

    def __init__(self, choice: Choice, agent: str, seed: int, workers: Workers) -> None:
        self._identity = choice, agent, seed
        self._limit_s = float(choice.timeout_s)
        self._workers = workers
        self._worker: Worker | None = None
        self._history: list[PastRound] = []
        self._told = 0

    async def start(self) -> Worker:
        if self._worker is None:
            worker = await self._workers.fork()
            await worker.call(_seat, sys.path, *self._identity)
            self._worker, self._told = worker, 0
        return self._worker

    async def move(self, turn: Turn) -> Move:
        self._history += turn.news
        # Half the window at most, so that the round still hears this agent abstain.
        limit_s = min(self._limit_s, float(turn.announcement.window_s) / 2)
        try:
            worker = await self.start()
            await worker.idle()
            turn, self._told = turn._replace(news=self._history[self._told :]), len(self._history)
            return await worker.call(_play, turn, limit_s, limit_s=limit_s + _GRACE_S)
        except WorkerDiedError as death:
            self._worker = None
            failure = f"its process ended, and its state is lost\n{death.last_words}".strip()
            return Move(Abstention(round=turn.announcement.round), failure)


# What follows runs in the strategy's own process.

_seated: list[tuple[Player, asyncio.Runner]] = []


class Overdue(BaseException):
    """Interrupts a strategy. It is no Exception, so that `except Exception` lets it pass."""


def _seat(search_path: list[str], choice: Choice, agent: str, seed: int) -> None:
    sys.path += [folder for folder in search_path if folder not in sys.path]
    random.seed(seed)  # so that even a strategy that ignores `rng` can be repeated
    _seated.append((Player(choice, agent, seed), asyncio.Runner()))


def _play(turn: Turn, limit_s: float) -> Move:
    player, runner = _seated[0]

    def interrupt(*_: object) -> NoReturn:
        raise Overdue(f"no answer within {limit_s:g} s")

    async def finish(pending: Awaitable[object]) -> object:
        # Cancelling, a little before the alarm, shows where a strategy is waiting.
        try:
            async with asyncio.timeout(signal.getitimer(signal.ITIMER_REAL)[0] * 0.98) as timer:
                return await pending
        except TimeoutError as error:
            if not timer.expired():
                raise
            raise Overdue(f"no answer within {limit_s:g} s") from error.__cause__

    signal.signal(signal.SIGALRM, interrupt)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, limit_s)
            returned = player.ask(turn)
            if inspect.isawaitable(returned):
                returned = runner.run(finish(returned))
            return move_of(returned, turn.announcement)
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except BaseException as error:
        return Move(Abstention(round=turn.announcement.round), their_traceback(error))
