"""Holds a market in one process: the operator and every agent, each on its own connection."""

import asyncio
import secrets
from collections.abc import Awaitable, Callable, Sequence
from contextlib import AbstractAsyncContextManager, AsyncExitStack

from edgebid import logs
from edgebid.agents.operator import Keep, OperatorAgent
from edgebid.agents.user import Participant, UserAgent
from edgebid.broker.access import Access
from edgebid.broker.connection import Connection, connect
from edgebid.errors import BrokerError
from edgebid.protocol.mandate import Mandate
from edgebid.protocol.topics import OPERATOR, Topics, wire_name
from edgebid.tasks import task_group

Progress = Callable[[str, int, int], None]
"""Told what is going on, how much of it is done, and how much there is."""

_LOGINS_AT_ONCE = 32
"""Few enough that each login is answered in time, and that no listen queue overflows."""
_FAREWELL_S = 30


def no_progress(stage: str, done: int, total: int) -> None:
    pass


class Session:
    def __init__(
        self,
        mandate: Mandate,
        participants: Sequence[Participant],
        access: Access,
        progress: Progress,
    ) -> None:
        self.agents: dict[str, UserAgent] = {}
        self._mandate = mandate
        self._participants = participants
        self._access = access
        self._progress = progress
        self._market = f"run-{secrets.token_hex(6)}"  # runs that share a broker must not meet
        self._topics = Topics(self._market)
        self._gate = asyncio.Semaphore(_LOGINS_AT_ONCE)
        self._everyone_listens = asyncio.Event()

    async def run(
        self, *, before_rounds: Callable[[], Awaitable[None]], keep: Keep | None = None
    ) -> None:
        async with self._connect(OPERATOR) as connection, task_group() as group:
            operator = OperatorAgent(self._mandate, self._topics, connection)
            await operator.listen()
            users = [group.create_task(self._live(who)) for who in self._participants]
            await self._everyone_listens.wait()
            await before_rounds()
            await operator.run(keep=keep, on_answers=self._on_answers)
            lingering = group.create_task(operator.linger())
            await asyncio.wait(users, timeout=_FAREWELL_S)
            for task in (lingering, *users):
                task.cancel()
            await operator.withdraw()

    def _on_answers(self, number: int, answered: int) -> None:
        self._progress(f"Round {number} of {self._mandate.rounds}", answered, len(self.agents))

    def _connect(self, name: str) -> AbstractAsyncContextManager[Connection]:
        client_id = f"{self._market}-{wire_name(name)}"
        return connect(self._access.address, self._access.logins[name], client_id)

    async def _live(self, who: Participant) -> None:
        """An agent that cannot join ends the run. One that drops out later is merely silent."""
        async with AsyncExitStack() as stack:
            async with self._gate:
                connection = await stack.enter_async_context(self._connect(who.id))
                agent = UserAgent(who, self._topics, connection)
                await agent.listen()
            self.agents[who.id] = agent
            self._progress("Connecting agents", len(self.agents), len(self._participants))
            if len(self.agents) == len(self._participants):
                self._everyone_listens.set()
            try:
                await agent.run()
            except BrokerError as error:
                logs.logger(agent=who.id).info("dropped_out", cause=str(error))
