"""Runs many agents in one event loop, each on its own connection."""

import asyncio
import gc
from collections.abc import Callable, Iterator, Sequence
from contextlib import AsyncExitStack, contextmanager
from typing import NamedTuple

from edgebid import logs
from edgebid.agents.user import Participant, UserAgent
from edgebid.broker.access import Access
from edgebid.broker.connection import connect
from edgebid.errors import BrokerError
from edgebid.protocol.bidder import PATIENCE_S, Bidder
from edgebid.protocol.topics import Topics, client_id
from edgebid.tasks import clock, task_group

_LOGINS_AT_ONCE = 32
"""Few enough that each login is answered in time, and that no listen queue overflows."""
_YOUNG_OBJECTS = 50_000


class Venue(NamedTuple):
    market: str
    access: Access
    first_round: int = 1
    patience_s: float = PATIENCE_S
    """For a silent operator."""


class Host:
    def __init__(self, participants: Sequence[Participant]) -> None:
        self.bidders: dict[str, Bidder] = {}
        self.dropouts: dict[str, BrokerError] = {}
        self._participants = participants
        self._gate = asyncio.Semaphore(_LOGINS_AT_ONCE)

    @property
    def heard_anything(self) -> bool:
        return any(bidder.rounds for bidder in list(self.bidders.values()))

    async def run(self, venue: Venue, on_joined: Callable[[int], None]) -> None:
        """An agent that cannot join stops them all. One that drops out later is merely silent."""
        topics = Topics(venue.market)
        with _collecting_seldom():
            async with task_group() as group:
                for who in self._participants:
                    group.create_task(self._live(who, venue, topics, on_joined))

    async def _live(
        self, who: Participant, venue: Venue, topics: Topics, on_joined: Callable[[int], None]
    ) -> None:
        async with AsyncExitStack() as stack:
            async with self._gate:
                joining = connect(venue.access, who.id, client_id(venue.market, who.id))
                connection = await stack.enter_async_context(joining)
                bidder = Bidder(who.seed, clock(), venue.first_round, venue.patience_s)
                agent = UserAgent(who, bidder, topics, connection)
                await agent.listen()
            self.bidders[who.id] = bidder
            on_joined(1)
            try:
                await agent.run()
            except BrokerError as error:
                self.dropouts[who.id] = error
                logs.logger(agent=who.id).info("dropped_out", cause=str(error))


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """At its usual pace, the cycle collector spends a tenth of a round walking live agents."""
    young, *older = gc.get_threshold()
    if not 0 < young < _YOUNG_OBJECTS:  # switched off, or another host has done this
        yield
        return
    gc.set_threshold(_YOUNG_OBJECTS, *older)
    try:
        yield
    finally:
        gc.set_threshold(young, *older)
