"""The operator agent: announces each round, takes answers, clears, and publishes outcomes."""

from collections.abc import Awaitable, Callable

from edgebid import logs
from edgebid.broker.connection import Connection
from edgebid.errors import shorten
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.protocol.auctioneer import Auctioneer
from edgebid.protocol.mandate import Mandate
from edgebid.protocol.messages import Code, Refusal
from edgebid.protocol.topics import OPERATOR, Topics
from edgebid.protocol.wire import Packet, encode
from edgebid.tasks import clock, in_thread

Keep = Callable[[Book, Result], Awaitable[None]]


class OperatorAgent:
    def __init__(self, mandate: Mandate, topics: Topics, connection: Connection) -> None:
        self._mandate = mandate
        self._topics = topics
        self._connection = connection
        self._auctioneer = Auctioneer(mandate, topics)

    async def listen(self) -> None:
        await self._connection.subscribe(self._topics.from_any_agent)

    async def run(self, *, keep: Keep | None, on_answers: Callable[[int, int], None]) -> None:
        """Run every round, then announce the end.

        `keep` stores a round before any of its outcomes is published. `on_answers` is told the
        round and how many have answered so far.
        """
        auctioneer = self._auctioneer
        for number in range(self._mandate.first_round, self._mandate.rounds + 1):
            log = logs.logger(round=number, agent=OPERATOR)
            await self._connection.publish(auctioneer.open(clock()))
            log.info("round_opened")
            on_answers(number, 0)
            time_left = None
            while time_left != 0:  # the last pass reads what arrived in time and is still unread
                time_left = auctioneer.time_left(clock())
                await self._reply(within_s=time_left)
                on_answers(number, auctioneer.answered)
            book = auctioneer.close()
            result = await in_thread(self._mandate.mechanism.clear, book)
            if keep:
                await keep(book, result)
            await self._connection.publish(auctioneer.settle(book, result))
            log.info("round_settled", bids=len(book.bids), welfare=str(result.welfare))
        await self._connection.publish(auctioneer.end())

    async def linger(self) -> None:
        """Go on replying, until cancelled, to agents that still lack a receipt or an outcome."""
        while True:
            await self._reply(within_s=None)

    async def withdraw(self) -> None:
        await self._connection.publish(self._auctioneer.withdraw())

    async def _reply(self, within_s: float | None) -> None:
        packets = []
        for topic, payload, arrived_at in await self._connection.receive(within_s):
            reply = self._auctioneer.receive(topic, payload, arrived_at)
            packets.append(Packet(self._topics.reply_to(topic), encode(reply)))
            if isinstance(reply, Refusal) and reply.code != Code.ROUND_OPEN:
                log = logs.logger(round=reply.round, agent=OPERATOR)
                sender = shorten(topic.rpartition("/")[2])
                log.info("refused", sender=sender, code=reply.code, detail=reply.detail)
        await self._connection.publish(packets)
