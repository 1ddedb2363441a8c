"""Stands between the program and the broker, to see each QoS and to break the connection.

Neither can be done from another client: some brokers raise a QoS, and some leave a client
connected when its id is taken.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import replace

from edgebid.broker.access import Access, Address, tls_context

_PUBLISH = 3


class Relay:
    """Made by `relay`."""

    def __init__(self, broker: Access) -> None:
        self.access = broker
        """What the program is to use."""
        self.not_at_qos_1: dict[str, int] = {}
        """The QoS on each topic where it was another."""
        self._broker = broker
        self._links: set[asyncio.Task[None]] = set()

    async def cut(self) -> None:
        links = list(self._links)
        for link in links:
            link.cancel()
        await asyncio.gather(*links, return_exceptions=True)

    def _accept(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        link = asyncio.create_task(self._link(reader, writer))
        self._links.add(link)
        link.add_done_callback(self._links.discard)
        link.add_done_callback(lambda _: writer.close())

    async def _link(self, program: asyncio.StreamReader, to_program: asyncio.StreamWriter) -> None:
        host, port, tls = self._broker.addresses[0]
        context = tls_context(self._broker.ca_file) if tls else None
        with suppress(OSError):
            broker, to_broker = await asyncio.open_connection(host, port, ssl=context)
            down = asyncio.create_task(_copy(broker, to_program))
            try:
                with suppress(EOFError):
                    while True:
                        to_broker.write(await self._packet(program))
                        await to_broker.drain()
            finally:
                down.cancel()
                to_broker.close()

    async def _packet(self, program: asyncio.StreamReader) -> bytes:
        header = await program.readexactly(2)
        while header[-1] >= 128 and len(header) < 5:
            header += await program.readexactly(1)
        length = sum((byte & 127) << 7 * place for place, byte in enumerate(header[1:]))
        body = await program.readexactly(length)
        if header[0] >> 4 == _PUBLISH and (qos := header[0] >> 1 & 3) != 1:
            topic = body[2 : 2 + int.from_bytes(body[:2])]
            self.not_at_qos_1[topic.decode(errors="replace")] = qos
        return header + body


async def _copy(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with suppress(OSError):
        while chunk := await reader.read(2**16):
            if not writer.is_closing():
                writer.write(chunk)
    writer.close()


@asynccontextmanager
async def relay(broker: Access) -> AsyncIterator[Relay]:
    made = Relay(broker)
    server = await asyncio.start_server(made._accept, "127.0.0.1", 0)
    address = Address(*server.sockets[0].getsockname())
    made.access = replace(broker, addresses=(address,), ca_file=None)
    try:
        yield made
    finally:
        server.close()
        await made.cut()
