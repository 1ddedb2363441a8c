"""The user agent: hears the market, has its mind decide, and sees the answer through."""

import asyncio
from typing import NamedTuple

from edgebid import logs
from edgebid.agents.mind import Decider
from edgebid.broker.connection import Connection
from edgebid.errors import RunError
from edgebid.protocol.bidder import Bidder
from edgebid.protocol.messages import Announcement, Refusal
from edgebid.protocol.topics import Topics
from edgebid.protocol.wire import Packet, UnreadableError, decode_from_operator, encode
from edgebid.tasks import clock, task_group


class Participant(NamedTuple):
    id: str
    station: str
    seed: int
    mind: Decider


class UserAgent:
    def __init__(self, who: Participant, topics: Topics, connection: Connection) -> None:
        self.bidder = Bidder(who.seed, clock())
        self._who = who
        self._topics = topics
        self._connection = connection
        self._log = logs.logger(agent=who.id)

    async def listen(self) -> None:
        who, topics = self._who, self._topics
        await self._connection.subscribe(topics.to_agent(who.id), topics.announcement(who.station))

    async def run(self) -> None:
        """Take part until the operator ends the market and every outcome is in."""
        bidder, topic = self.bidder, self._topics.from_agent(self._who.id)
        async with task_group() as group:
            taken_up: Announcement | None = None
            deciding: asyncio.Task[None] | None = None
            while not bidder.finished:
                if bidder.undecided is not taken_up:
                    if deciding:
                        deciding.cancel()
                    if taken_up := bidder.undecided:
                        deciding = group.create_task(self._answer(taken_up))
                due = [Packet(topic, encode(message)) for message in bidder.due(clock())]
                await self._connection.publish(due)
                for delivery in await self._connection.receive(bidder.wake_at - clock()):
                    self._read(delivery.payload)
                for each in bidder.newly_done():
                    self._who.mind.learn(each.announcement.round, each.outcome)
                if clock() >= bidder.gives_up_at:
                    raise RunError("the operator has gone silent")
            if deciding:
                deciding.cancel()

    def _read(self, payload: bytes) -> None:
        try:
            message = decode_from_operator(payload)
        except UnreadableError as error:
            self._log.info("ignored", detail=error.refusal.detail)
            return
        details = {"code": message.code} if isinstance(message, Refusal) else {}
        self._log.debug(message.type, round=message.round, **details)
        self.bidder.receive(message, clock())

    async def _answer(self, announcement: Announcement) -> None:
        answer = await self._who.mind.decide(announcement)
        self._log.debug("decided", round=announcement.round, answer=answer.type)
        self.bidder.answer(answer)
        self._connection.interrupt()
