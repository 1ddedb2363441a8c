import asyncio
from dataclasses import replace
from decimal import Decimal

import pytest

from edgebid.agents.planners import planners
from edgebid.broker import connection
from edgebid.errors import RunError
from edgebid.market.resources import Offer
from edgebid.offloading.graph import Task
from edgebid.offloading.planning import Job, Planner
from edgebid.protocol.topics import OPERATOR
from tests.support import case
from tests.support.mqtt import Tap, packets, running

OFFER = Offer(subchannels=15, cloud_ghz=100, vm_types=[{"id": "small", "ghz": 5}])
JOB = Job(Task(**case("plan-chain")["task"]).graph, Decimal(1), Decimal(800), Decimal(10), "exact")
PINGRESP = 13


class Endless:
    """Stands in for a graph, and keeps the process that unpickles it computing for hours."""

    def __reduce__(self):
        return eval, ("all(True for _ in range(10**12))",)


async def test_each_gets_its_own_plan_even_after_another_gave_up():
    jobs = [replace(JOB, deadline_ms=Decimal(deadline)) for deadline in range(200, 1300, 100)]
    async with planners(2) as pool:
        pool.plan(JOB, OFFER).cancel()
        plans = await asyncio.gather(*(pool.plan(job, OFFER) for job in jobs))
    assert plans == [Planner(job, OFFER).plan() for job in jobs]


async def test_keep_alives_go_on_during_an_endless_plan_and_it_can_be_stopped(monkeypatch):
    monkeypatch.setattr(connection, "KEEPALIVE_S", 1)
    async with running("embedded") as access, Tap(access.address) as tap, planners(1) as pool:
        await pool.started.wait()
        plan = pool.plan(replace(JOB, graph=Endless()), OFFER)
        async with connection.connect(tap.address, access.logins[OPERATOR], OPERATOR):
            await tap.until(lambda: PINGRESP in dict(packets(tap.streams[0][1])))
        assert not plan.done()


async def test_a_planner_that_dies_ends_the_run_with_an_error():
    with pytest.raises(RunError, match="planning process has died"):
        async with planners(1) as pool:
            await pool.plan(replace(JOB, graph=None), OFFER)
