"""The minds of the agents that share one process, and the workers that they share."""

import asyncio
import math
import os
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager
from functools import partial

from edgebid import logs
from edgebid.agents.mind import Decision, Insight, Mind, User, study
from edgebid.agents.user import Participant
from edgebid.agents.workers import Pool, workers
from edgebid.market.resources import Offer
from edgebid.offloading.planning import Job
from edgebid.tasks import task_group

Tell = Callable[[str, int, Decision], None]
"""Told each agent's decision in each round."""

_AGENTS_PER_PLANNER = 100
_MOST_PLANNERS = 8
_STARTS_AT_ONCE = 4


class Minds:
    """Made by `minds`."""

    def __init__(self, participants: list[Participant], own: list[Mind], pool: Pool) -> None:
        self.participants = participants
        self._own = own
        self._pool = pool

    async def start(self) -> None:
        await self._pool.start()
        # A few at a time: each has a time limit, and one that hangs must not hold up the rest.
        gate = asyncio.Semaphore(_STARTS_AT_ONCE)

        async def start(mind: Mind) -> None:
            async with gate:
                await mind.start()

        async with task_group() as group:
            for mind in self._own:
                if mind.isolated:
                    group.create_task(start(mind))


@asynccontextmanager
async def minds(users: Sequence[User], tell: Tell, *, online: bool = True) -> AsyncIterator[Minds]:
    """Agents that are not `online` have no keep-alives to protect, so they plan in this process."""
    planners = min(math.ceil(len(users) / _AGENTS_PER_PLANNER), os.cpu_count() or 1, _MOST_PLANNERS)
    warned: set[tuple[str, str]] = set()

    def told(user: User, round_number: int, decision: Decision) -> None:
        if decision.failure:
            # One traceback of each kind is enough to see, however many agents share the fault.
            kind = user.strategy.label, decision.failure.splitlines()[-1].partition(":")[0][:20]
            log = logs.logger(round=round_number, agent=user.id)
            report = log.info if kind in warned else log.warning
            report("strategy_failed", strategy=user.strategy.label, traceback=decision.failure)
            warned.add(kind)
        tell(user.id, round_number, decision)

    async with workers() as source:
        pool = Pool(source, planners if online else 0)

        async def planning(job: Job, offer: Offer, every_profile: bool) -> Insight:
            if online:
                return await pool.call(study, job, offer, every_profile)
            return study(job, offer, every_profile)

        own = [Mind(user, planning, source, partial(told, user)) for user in users]
        participants = [
            Participant(user.id, user.station, user.seed, mind)
            for user, mind in zip(users, own, strict=True)
        ]
        try:
            yield Minds(participants, own, pool)
        finally:
            for mind in own:
                mind.stop()
