import asyncio
import socket

import pytest

from edgebid.broker import connection
from edgebid.broker.access import Address, Login
from edgebid.broker.connection import connect
from edgebid.errors import BrokerError
from edgebid.protocol.topics import OPERATOR
from edgebid.protocol.wire import Packet
from tests.support.mqtt import TOPICS, peer, running


@pytest.mark.parametrize("listens", [False, True], ids=["closed port", "silent server"])
async def test_no_broker_is_a_clear_error(listens, monkeypatch):
    monkeypatch.setattr(connection, "_LOGIN_S", 0.1)
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        address = Address(*server.getsockname())
        with pytest.raises(BrokerError, match=f"cannot reach an MQTT broker at {address}"):
            async with connect(address, Login(), "a"):
                pass


async def test_more_than_a_thousand_messages_arrive_in_order(broker_name):
    sent = [Packet(TOPICS.from_agent("a"), b"%d" % n) for n in range(1500)]
    async with (
        running(broker_name, "a") as access,
        peer(access, OPERATOR, TOPICS.from_any_agent) as operator,
        peer(access, "a") as a,
    ):
        await a.connection.publish(sent)
        assert [(await operator.next()).payload for _ in sent] == [each.payload for each in sent]


async def test_every_wait_ends_when_the_broker_goes(broker_name):
    async def stay(access, joined):
        async with peer(access, OPERATOR) as operator:
            joined.set()
            with pytest.raises(BrokerError, match="lost the connection"):
                await operator.next()
            with pytest.raises(BrokerError, match="lost the connection"):
                await operator.send(TOPICS.summary, b"")

    joined = asyncio.Event()
    async with running(broker_name) as access:
        staying = asyncio.create_task(stay(access, joined))
        await joined.wait()
    await asyncio.wait_for(staying, 30)
