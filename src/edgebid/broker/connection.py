"""One MQTT 3.1.1 connection at QoS 1. Nothing else in edgebid knows the client library."""

import asyncio
import logging
import math
import socket
from collections.abc import AsyncIterator, Awaitable, Sequence
from contextlib import asynccontextmanager, suppress
from typing import NamedTuple, TypeVar

import aiomqtt
from aiomqtt.exceptions import MqttConnectError

from edgebid.broker.access import Address, Login
from edgebid.errors import BrokerError
from edgebid.protocol.wire import Packet
from edgebid.tasks import clock

T = TypeVar("T")

KEEPALIVE_S = 60
_LOGIN_S = 5
_SUBSCRIBE_S = 30
_LOGOUT_S = 1
_IN_FLIGHT = 20
"""Publishing this many at a time is over twice as fast as one at a time, or as all at once."""
_MUTE = logging.Logger("aiomqtt", logging.CRITICAL)
"""What the library would log reaches the caller as a BrokerError."""


class Delivery(NamedTuple):
    topic: str
    payload: bytes
    arrived_at: float


class Connection:
    """Made by `connect`. Every wait ends with a BrokerError if the broker goes away."""

    def __init__(self, address: Address, login: Login, client_id: str) -> None:
        self._address = address
        self._login = login
        self._inbox: list[Delivery] = []
        self._stirred = asyncio.Event()
        deliver = self._deliver

        class Bypass(asyncio.Queue[aiomqtt.Message]):
            """Hands messages straight over. The library's iterator spends a task on each."""

            def put_nowait(self, item: aiomqtt.Message) -> None:
                deliver(item)

        self._client = aiomqtt.Client(
            *address,
            username=login.user,
            password=login.password,
            identifier=client_id,
            keepalive=KEEPALIVE_S,
            timeout=_LOGIN_S,
            queue_type=Bypass,
            logger=_MUTE,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        self._logged_in = asyncio.create_task(self._client.__aenter__())
        self._lost = asyncio.create_task(self._watch())

    async def subscribe(self, *topics: str) -> None:
        request = self._client.subscribe([(topic, 1) for topic in topics], timeout=_SUBSCRIBE_S)
        for topic, code in zip(topics, await self._unless_lost(request), strict=False):
            if code not in (0, 1):  # the library does not raise on a refusal
                raise BrokerError(f"the broker at {self._address} refused to deliver {topic}")

    async def publish(self, packets: Sequence[Packet]) -> None:
        """Publish in order. A broker acknowledges even what its ACL drops."""
        waiting = iter(packets)

        async def lane() -> None:
            for topic, payload, retain in waiting:
                await self._client.publish(topic, payload, qos=1, retain=retain, timeout=math.inf)

        if len(packets) == 1:
            await self._unless_lost(lane())
        elif packets:
            await self._unless_lost(asyncio.gather(*(lane() for _ in packets[:_IN_FLIGHT])))

    async def receive(self, within_s: float | None) -> list[Delivery]:
        """Take all that has arrived. Wait for something, the time limit or `interrupt`."""
        if not self._inbox and not self._lost.done():
            with suppress(TimeoutError):
                async with asyncio.timeout(within_s):
                    await self._stirred.wait()
        if not self._inbox and self._lost.done():
            raise self._loss()
        self._stirred.clear()
        deliveries, self._inbox = self._inbox, []
        return deliveries

    def interrupt(self) -> None:
        """Make the present or next `receive` return at once."""
        self._stirred.set()

    def _deliver(self, message: aiomqtt.Message) -> None:
        self._inbox.append(Delivery(message.topic.value, message.payload, clock()))
        self._stirred.set()

    async def _watch(self) -> None:
        """End when the connection does. A broker that hangs is found out by the keep-alive."""
        with suppress(aiomqtt.MqttError):
            await self._logged_in
            await anext(self._client.messages)
        self._stirred.set()

    async def _unless_lost(self, call: Awaitable[T]) -> T:
        work = asyncio.ensure_future(call)
        try:
            await asyncio.wait([work, self._lost], return_when=asyncio.FIRST_COMPLETED)
            if work.done():
                with suppress(aiomqtt.MqttError):
                    return work.result()
            raise self._loss()
        finally:
            work.add_done_callback(lambda work: work.cancelled() or work.exception())
            work.cancel()

    def _loss(self) -> BrokerError:
        return BrokerError(f"lost the connection to the broker at {self._address}")

    async def _open(self) -> None:
        try:
            await asyncio.shield(self._logged_in)  # cancelling it would leave the socket open
        except MqttConnectError as error:
            who = f"the login of {self._login.user!r}" if self._login.user else "an anonymous login"
            raise BrokerError(
                f"the broker at {self._address} refused {who} ({error.rc}); check the credentials"
            ) from None
        except aiomqtt.MqttError as error:
            raise BrokerError(
                f"cannot reach an MQTT broker at {self._address} ({error}); "
                "check the address, and that the broker is running"
            ) from None

    async def _close(self) -> None:
        await asyncio.wait([self._logged_in])
        self._client.timeout = _LOGOUT_S
        with suppress(aiomqtt.MqttError, OSError):
            await self._client.__aexit__(None, None, None)
        await asyncio.wait([self._lost])


@asynccontextmanager
async def connect(address: Address, login: Login, client_id: str) -> AsyncIterator[Connection]:
    connection = Connection(address, login, client_id)
    try:
        await connection._open()
        yield connection
    finally:
        await connection._close()
