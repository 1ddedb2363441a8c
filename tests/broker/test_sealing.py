"""The same promises on both brokers. To show that a message is dropped, a permitted one follows."""

import asyncio
import socket
from contextlib import suppress
from dataclasses import replace

import aiomqtt
import pytest

from edgebid.broker.access import Login
from edgebid.broker.connection import connect
from edgebid.errors import BrokerError
from edgebid.protocol.topics import OPERATOR
from tests.support.mqtt import TOPICS, peer, running

ODD = "x/+/# ü:%u"


@pytest.fixture
async def access(broker_name):
    async with running(broker_name, "a", "b", ODD) as access:
        yield access


def client(access, name, **options):
    login = access.logins[name]
    return aiomqtt.Client(
        *access.addresses[0][:2], username=login.user, password=login.password, **options
    )


async def test_it_listens_on_loopback(access):
    assert access.addresses[0].host == "127.0.0.1"


@pytest.mark.parametrize("login", [Login(), Login("a"), Login("a", "wrong"), Login("nobody", "")])
async def test_no_login_without_the_password(access, login):
    with pytest.raises(BrokerError, match="refused"):
        async with connect(replace(access, logins={"a": login}), "a", "a"):
            pass


async def test_an_agent_writes_only_its_own_topic(access):
    async with (
        peer(access, OPERATOR, "#") as operator,
        peer(access, "b", "#") as b,
        peer(access, "a") as a,
    ):
        for topic in (
            TOPICS.from_agent("b"),
            TOPICS.to_agent("b"),
            TOPICS.announcement("s"),
            TOPICS.summary,
        ):
            await a.send(topic, b"forged")
        await a.send(TOPICS.from_agent("a"), b"own")
        assert (await operator.next()).payload == b"own"
        await operator.send(TOPICS.to_agent("b"), b"real")
        assert (await b.next()).payload == b"real"


async def test_an_agent_reads_only_its_own_topic(access):
    async with (
        peer(access, OPERATOR, TOPICS.from_any_agent) as operator,
        peer(access, ODD, "#") as curious,
        peer(access, "a") as a,
    ):
        await a.send(TOPICS.from_agent("a"), b"bid")
        await operator.next()
        await operator.send(TOPICS.to_agent("a"), b"outcome")
        await operator.send(TOPICS.to_agent(ODD), b"own")
        assert (await curious.next()).payload == b"own"


async def test_an_odd_id_is_no_topic_structure(access):
    async with peer(access, OPERATOR, TOPICS.from_any_agent) as operator, peer(access, ODD) as odd:
        await odd.send("edgebid/v1/test/from/x", b"forged")
        await odd.send(TOPICS.from_agent(ODD), b"own")
        assert (await operator.next())[:2] == (TOPICS.from_agent(ODD), b"own")


async def test_retained_messages_obey_the_acl(access):
    async with peer(access, OPERATOR) as operator, peer(access, "a", TOPICS.to_agent("a")) as a:
        await operator.send(TOPICS.to_agent("a"), b"private", retain=True)
        await a.next()
        async with peer(access, "b", "#") as b:
            await operator.send(TOPICS.to_agent("b"), b"own")
            assert (await b.next()).payload == b"own"


@pytest.mark.parametrize(
    ("will_for", "first_heard"), [("a", [b"will", b"later"]), ("b", [b"later"])]
)
async def test_a_last_will_obeys_the_acl(access, will_for, first_heard):
    async with peer(access, OPERATOR, TOPICS.from_any_agent) as operator:
        will = aiomqtt.Will(TOPICS.from_agent(will_for), b"will", qos=1)
        async with client(access, "a", will=will) as dying:
            dying._client.socket().shutdown(socket.SHUT_WR)  # gone, with no DISCONNECT
            with pytest.raises(aiomqtt.MqttError):
                await anext(dying.messages)
        async with peer(access, "b") as b:
            await b.send(TOPICS.from_agent("b"), b"later")
        assert [(await operator.next()).payload for _ in first_heard] == first_heard


async def test_a_failed_login_under_the_operators_id_harms_nothing(access):
    async with peer(access, OPERATOR, TOPICS.from_any_agent) as operator, peer(access, "a") as a:
        with pytest.raises(BrokerError):
            async with connect(
                replace(access, logins={"x": Login(OPERATOR, "wrong")}), "x", OPERATOR
            ):
                pass
        await a.send(TOPICS.from_agent("a"), b"bid")
        assert (await operator.next()).payload == b"bid"


async def test_nobody_takes_over_the_operators_client_id(access):
    async with (
        peer(access, OPERATOR, TOPICS.from_any_agent) as operator,
        peer(access, "a", client_id=OPERATOR) as a,
    ):
        await a.send(TOPICS.from_agent("a"), b"bid")
        assert (await operator.next()).payload == b"bid"


async def test_nobody_resumes_anothers_session(access):
    async with client(access, "a", identifier="a", clean_session=False) as a:
        await a.subscribe(TOPICS.to_agent("a"), qos=1)
    async with peer(access, OPERATOR) as operator:
        await operator.send(TOPICS.to_agent("a"), b"queued")
        async with client(access, "b", identifier="a", clean_session=False) as b:
            await b.subscribe(TOPICS.to_agent("b"), qos=1)
            await operator.send(TOPICS.to_agent("b"), b"own")
            assert (await anext(b.messages)).payload == b"own"
        async with client(access, "a", identifier="a", clean_session=False) as a:
            assert (await anext(a.messages)).payload == b"queued"


async def test_bytes_that_are_not_mqtt_harm_nobody_else(access):
    reader, writer = await asyncio.open_connection(*access.addresses[0][:2])
    writer.write(b"\x10\x02\x00\x00 not MQTT at all")
    with suppress(OSError):  # the broker may already have hung up
        writer.write_eof()
        await reader.read()
    writer.close()
    async with peer(access, OPERATOR, TOPICS.summary) as operator:
        await operator.send(TOPICS.summary, b"fine")
        assert (await operator.next()).payload == b"fine"
