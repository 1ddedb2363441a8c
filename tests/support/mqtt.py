"""Real brokers and connections for tests."""

import asyncio
from contextlib import asynccontextmanager

from edgebid.broker.access import Address
from edgebid.broker.choice import choose_broker
from edgebid.broker.connection import connect
from edgebid.protocol.topics import OPERATOR, Topics
from edgebid.protocol.wire import Packet
from tests.support import PATIENCE_S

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
        self._unread = []

    async def send(self, topic, payload, retain=False):
        await self.connection.publish([Packet(topic, payload, retain)])

    async def next(self):
        while not self._unread:
            self._unread += await self.connection.receive(None)
        return self._unread.pop(0)


@asynccontextmanager
async def peer(access, name, *topics, client_id=None):
    async with connect(access.address, access.logins[name], client_id or name) as connection:
        if topics:
            await connection.subscribe(*topics)
        yield Peer(connection)


class Tap:
    """A TCP relay on loopback that records every byte, and can cut a connection."""

    def __init__(self, address):
        self.streams = []
        """For each connection, the bytes to the broker and the bytes from it."""
        self._address = address
        self._writers = []
        self._traffic = asyncio.Event()

    async def __aenter__(self):
        self._server = await asyncio.start_server(self._relay, "127.0.0.1", 0)
        self.address = Address(*self._server.sockets[0].getsockname())
        return self

    async def __aexit__(self, *_):
        self._server.close()
        self.cut(b"")

    async def until(self, condition):
        while not condition():
            self._traffic.clear()
            await self._traffic.wait()

    def cut(self, mark):
        """Drop each connection whose client has sent `mark`."""
        for (sent, _), writer in zip(self.streams, self._writers, strict=True):
            if mark in sent:
                writer.transport.abort()

    async def _relay(self, reader, writer):
        up, down = bytearray(), bytearray()
        self.streams.append((up, down))
        self._writers.append(writer)
        broker_reader, broker_writer = await asyncio.open_connection(*self._address)
        await asyncio.gather(
            self._copy(reader, broker_writer, up),
            self._copy(broker_reader, writer, down),
            return_exceptions=True,
        )

    async def _copy(self, reader, writer, record):
        try:
            while chunk := await reader.read(2**16):
                record += chunk
                writer.write(chunk)
                self._traffic.set()
        finally:
            writer.close()


def packets(stream):
    """Split a recorded stream into (MQTT packet type, body)."""
    position = 0
    while position < len(stream):
        kind, length, shift = stream[position] >> 4, 0, 0
        while True:
            position += 1
            length |= (stream[position] & 127) << shift
            shift += 7
            if stream[position] < 128:
                break
        yield kind, bytes(stream[position + 1 : position + 1 + length])
        position += 1 + length


def passwords(access):
    return {"passwords": {name: login.password for name, login in access.logins.items()}}
