"""Runs a whole market in one process: the operator and every user, each on its own connection."""

import asyncio
import math
import os
import secrets
from collections.abc import Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack
from dataclasses import dataclass

from edgebid import logs
from edgebid.agents.operator import OperatorAgent
from edgebid.agents.planners import Planners, planners
from edgebid.agents.user import User, UserAgent
from edgebid.broker.access import Access
from edgebid.broker.choice import Broker
from edgebid.broker.connection import Connection, connect
from edgebid.broker.open_files import allow_connections
from edgebid.errors import RunError
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.protocol.topics import OPERATOR, Topics, wire_name
from edgebid.scenarios.folder import RunFolder
from edgebid.scenarios.records import RoundReport, Run, agent_rows, round_report
from edgebid.scenarios.world import World
from edgebid.tasks import task_group

Progress = Callable[[str, int, int], None]
"""Told what is going on, how many agents have done it, and how many there are."""

_LOGINS_AT_ONCE = 32
"""Few enough that each login is answered in time, and that no listen queue overflows."""
_AGENTS_PER_PLANNER = 100
_MOST_PLANNERS = 8
_FAREWELL_S = 30


async def run_world(world: World, broker: Broker, folder: RunFolder, progress: Progress) -> Run:
    agents = len(world.residents)
    planner_count = min(
        math.ceil(agents / _AGENTS_PER_PLANNER), os.cpu_count() or 1, _MOST_PLANNERS
    )
    allow_connections(agents + 1)
    progress("Starting the broker", 0, agents)
    async with planners(planner_count) as pool, broker.running as access:
        return await _Session(world, broker.name, access, pool, folder, progress).run()


@dataclass
class _Session:
    _world: World
    _broker: str
    _access: Access
    _planners: Planners
    _folder: RunFolder
    _progress: Progress

    def __post_init__(self) -> None:
        self._market = f"run-{secrets.token_hex(6)}"  # runs that share a broker must not meet
        self._topics = Topics(self._market)
        self._agents: dict[str, UserAgent] = {}
        self._reports: list[RoundReport] = []
        self._gate = asyncio.Semaphore(_LOGINS_AT_ONCE)
        self._everyone_listens = asyncio.Event()

    async def run(self) -> Run:
        async with self._connect(OPERATOR) as connection, task_group() as group:
            operator = OperatorAgent(self._world.mandate, self._topics, connection)
            await operator.listen()
            users = [group.create_task(self._live(each.user)) for each in self._world.residents]
            await self._everyone_listens.wait()
            await self._planners.started.wait()
            await self._hold_rounds(operator)
            lingering = group.create_task(operator.linger())
            await asyncio.wait(users, timeout=_FAREWELL_S)
            for task in (lingering, *users):
                task.cancel()
            await operator.withdraw()
        return self._so_far()

    def _connect(self, name: str) -> AbstractAsyncContextManager[Connection]:
        client_id = f"{self._market}-{wire_name(name)}"
        return connect(self._access.address, self._access.logins[name], client_id)

    async def _live(self, user: User) -> None:
        """An agent that cannot join ends the run. One that drops out later is merely silent."""
        async with AsyncExitStack() as stack:
            async with self._gate:
                connection = await stack.enter_async_context(self._connect(user.id))
                agent = UserAgent(user, self._topics, connection, self._planners)
                await agent.listen()
            self._agents[user.id] = agent
            self._progress("Connecting agents", len(self._agents), len(self._world.residents))
            if len(self._agents) == len(self._world.residents):
                self._everyone_listens.set()
            try:
                await agent.run()
            except RunError as error:
                logs.logger(agent=user.id).info("dropped_out", cause=str(error))

    async def _hold_rounds(self, operator: OperatorAgent) -> None:
        rounds, agents = self._world.mandate.rounds, len(self._agents)

        def on_answers(number: int, answered: int) -> None:
            self._progress(f"Round {number} of {rounds}", answered, agents)

        self._folder.begin(self._world)
        self._folder.describe(self._so_far(), complete=False)
        try:
            await operator.run(keep=self._keep, on_answers=on_answers)
        finally:
            self._folder.describe(self._so_far(), complete=len(self._reports) == rounds)

    def _keep(self, book: Book, result: Result) -> None:
        plans = {
            name: agent.plans[book.round]
            for name, agent in self._agents.items()
            if book.round in agent.plans
        }
        rows = agent_rows(self._world.residents, plans, book, result)
        self._folder.add_round(book, result, rows)
        self._reports.append(round_report(rows, book, result))

    def _so_far(self) -> Run:
        return Run(
            scenario=self._world.name,
            seed=self._world.seed,
            mechanism=self._world.mandate.mechanism,
            broker=self._broker,
            agents=len(self._world.residents),
            rounds=tuple(self._reports),
            folder=self._folder.path,
        )
