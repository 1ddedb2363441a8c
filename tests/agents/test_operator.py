import asyncio
from contextlib import asynccontextmanager
from decimal import Decimal

from edgebid.agents.operator import OperatorAgent
from edgebid.protocol.messages import Code, End, OutcomeRequest, Receipt
from edgebid.protocol.topics import OPERATOR
from edgebid.protocol.wire import decode_from_operator, encode
from tests.support.mqtt import TOPICS, peer, running
from tests.support.protocol import bid, mandate, outcome


@asynccontextmanager
async def operating(access, **changes):
    books = []

    async def keep(book, _):
        books.append(book)

    async def operate(operator):
        await operator.run(keep=keep, on_answers=lambda *_: None)
        await operator.linger()

    async with peer(access, OPERATOR) as own, asyncio.TaskGroup() as group:
        operator = OperatorAgent(mandate(**changes), TOPICS, own.connection)
        await operator.listen()
        task = group.create_task(operate(operator))
        yield books
        task.cancel()


async def hear(agent):
    return decode_from_operator((await agent.next()).payload)


async def test_bad_messages_are_refused_and_the_round_goes_on(broker_name):
    async with (
        running(broker_name, "a") as access,
        operating(access, roster={"a": "s"}) as books,
        peer(access, "a", TOPICS.announcement("s")) as a,
    ):
        assert (await hear(a)).round == 1
        await a.connection.subscribe(TOPICS.to_agent("a"))
        for payload, code in [
            (b"", Code.MALFORMED),
            (b"\xff{", Code.MALFORMED),
            (b" " * 1_000_000, Code.TOO_LARGE),
            (encode(bid(vm="other")), Code.UNKNOWN_VM),
        ]:
            await a.send(TOPICS.from_agent("a"), payload)
            assert (await hear(a)).code == code
        await a.send(TOPICS.from_agent("a"), encode(bid()))
        assert {await hear(a) for _ in range(3)} == {Receipt(round=1), outcome(), End(round=1)}
        await a.send(TOPICS.from_agent("a"), encode(OutcomeRequest(round=1)))
        assert await hear(a) == outcome()
    assert [each.agent for each in books[0].bids] == ["a"]


async def test_silent_agents_hang_nothing_and_a_late_starter_hears_the_end(broker_name):
    async with (
        running(broker_name, "a", "b") as access,
        operating(access, rounds=2, window_s=Decimal("0.05")) as books,
    ):
        async with peer(access, "a", TOPICS.announcement("s")) as a:
            while await hear(a) != End(round=2):
                pass
        async with peer(access, "b", TOPICS.announcement("s")) as b:
            assert await hear(b) == End(round=2)
    assert [(book.round, book.bids) for book in books] == [(1, ()), (2, ())]
