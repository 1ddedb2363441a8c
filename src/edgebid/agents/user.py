"""The user agent: plans from its private job once it hears the market, and bids its value."""

import asyncio
from dataclasses import dataclass
from decimal import Decimal

from edgebid import logs
from edgebid.agents.planners import Planners
from edgebid.broker.connection import Connection
from edgebid.errors import RunError
from edgebid.market.resources import Offer
from edgebid.offloading.planning import Job, Plan
from edgebid.protocol.bidder import Bidder
from edgebid.protocol.messages import Abstention, Announcement, Answer, Bid, Refusal
from edgebid.protocol.topics import Topics
from edgebid.protocol.wire import Packet, UnreadableError, decode_from_operator, encode
from edgebid.tasks import clock, task_group


@dataclass(frozen=True)
class User:
    """All that one agent is told."""

    id: str
    station: str
    job: Job
    value: Decimal
    seed: int


class UserAgent:
    def __init__(
        self, user: User, topics: Topics, connection: Connection, planners: Planners
    ) -> None:
        self.plans: dict[int, Plan] = {}
        """By round."""
        self.bidder = Bidder(user.seed, clock())
        self._user = user
        self._topics = topics
        self._connection = connection
        self._planners = planners
        self._planning: tuple[Offer, asyncio.Future[Plan]] | None = None
        self._log = logs.logger(agent=user.id)

    async def listen(self) -> None:
        user, topics = self._user, self._topics
        await self._connection.subscribe(
            topics.to_agent(user.id), topics.announcement(user.station)
        )

    async def run(self) -> None:
        """Take part until the operator ends the market and every outcome is in."""
        bidder, topic = self.bidder, self._topics.from_agent(self._user.id)
        async with task_group() as group:
            taken_up = None
            try:
                while not bidder.finished:
                    if bidder.undecided and bidder.undecided is not taken_up:
                        taken_up = bidder.undecided
                        group.create_task(self._answer(taken_up))
                    due = [Packet(topic, encode(message)) for message in bidder.due(clock())]
                    await self._connection.publish(due)
                    for delivery in await self._connection.receive(bidder.wake_at - clock()):
                        self._read(delivery.payload)
                    if clock() >= bidder.gives_up_at:
                        raise RunError("the operator has gone silent")
            finally:
                if self._planning:
                    self._planning[1].cancel()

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
        number = announcement.round
        plan = self.plans[number] = await self._plan(announcement.offer)
        answer: Answer = Abstention(round=number)
        if plan.subchannels and plan.vm:
            value = self._user.value
            answer = Bid(round=number, subchannels=plan.subchannels, vm=plan.vm, value=value)
        self._log.debug("decided", round=number, answer=answer.type)
        self.bidder.answer(answer)
        self._connection.interrupt()

    def _plan(self, offer: Offer) -> asyncio.Future[Plan]:
        """Plan only once for one offer. A plan too late for one round still serves the next."""
        if self._planning is None or self._planning[0] != offer:
            if self._planning:
                self._planning[1].cancel()
            self._planning = offer, self._planners.plan(self._user.job, offer)
        return self._planning[1]
