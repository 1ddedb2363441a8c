"""Real brokers and connections for tests."""

import asyncio
import json
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from decimal import Decimal

from edgebid.broker.access import Address
from edgebid.broker.choice import choose_broker
from edgebid.broker.connection import connect
from edgebid.protocol.topics import OPERATOR, Topics
from edgebid.protocol.wire import Packet
from tests.support import PATIENCE_S

PUBLISH = 3
TOPICS = Topics("test")


@asynccontextmanager
async def running(broker_name, *agents):
    async with (
        asyncio.timeout(PATIENCE_S),
        choose_broker(broker_name, None, [OPERATOR, *agents]).running as access,
    ):
        yield access


class Peer:
    """A connection that a test reads one message at a time."""

    def __init__(self, connection):
        self.connection = connection
        self.announcement = None
        self._unread = []

    async def send(self, topic, payload, retain=False):
        await self.connection.publish([Packet(topic, payload, retain)])

    async def next(self):
        while not self._unread:
            self._unread += await self.connection.receive(None)
        return self._unread.pop(0)


@asynccontextmanager
async def peer(access, name, *topics, client_id=None):
    async with connect(access, name, client_id or name) as connection:
        if topics:
            await connection.subscribe(*topics)
        yield Peer(connection)


class Tap:
    """A TCP relay on loopback that records every byte, and can cut a connection."""

    def __init__(self, access):
        self.streams = []
        """For each connection, the bytes to the broker and the bytes from it."""
        self._broker = access.addresses[0]
        self._access = access
        self.chunks = 0
        self._writers = []
        self._traffic = asyncio.Event()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.address = Address(*self._server.sockets[0].getsockname())
        self.access = replace(self._access, addresses=(self.address,))
        return self

    async def __aexit__(self, *_):
        self.cut(b"", for_good=True)

    async def until(self, condition):
        while not condition():
            self._traffic.clear()
            await self._traffic.wait()

    def cut(self, mark, for_good=False):
        """Drop each connection whose client has sent `mark`, and perhaps take no new ones."""
        if for_good:
            self._server.close()
        for (sent, _), writer in zip(self.streams, self._writers, strict=True):
            if mark in sent:
                writer.transport.abort()

    async def _relay(self, reader, writer):
        up, down = bytearray(), bytearray()
        self.streams.append((up, down))
        self._writers.append(writer)
        try:
            broker_reader, broker_writer = await asyncio.open_connection(*self._broker[:2])
        except OSError:
            writer.close()
            return
        await asyncio.gather(
            self._copy(reader, broker_writer, up),
            self._copy(broker_reader, writer, down),
            return_exceptions=True,
        )

    async def _copy(self, reader, writer, record):
        try:
            while chunk := await reader.read(2**16):
                record += chunk
                self.chunks += 1
                writer.write(chunk)
                self._traffic.set()
        finally:
            writer.close()


def packets(stream):
    """Split a recorded stream into (MQTT packet type, body). One that is cut short is dropped."""
    position = 0
    with suppress(IndexError):
        while True:
            kind, length, shift = stream[position] >> 4, 0, 0
            while shift == 0 or stream[position] >= 128:
                position += 1
                length |= (stream[position] & 127) << shift
                shift += 7
            start, position = position + 1, position + 1 + length
            if position <= len(stream):
                yield kind, bytes(stream[start:position])


def published(stream):
    """Each (topic, message) in a recorded stream."""
    for kind, body in packets(stream):
        end = 2 + int.from_bytes(body[:2])
        if kind == PUBLISH and (payload := body[end + 2 :]):  # past the topic and the packet id
            yield body[2:end].decode(), json.loads(payload, parse_float=Decimal)


def passwords(access):
    return {"passwords": {name: login.password for name, login in access.logins.items()}}
