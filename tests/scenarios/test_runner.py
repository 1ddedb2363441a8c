import asyncio
import csv
import json
from collections import Counter
from decimal import Decimal
from pathlib import Path

import pytest

import edgebid
from tests.support.mqtt import Tap, passwords, peer, running
from tests.support.scenarios import USER, scenario


def rows(run):
    return list(csv.DictReader((run.folder / "agents.csv").read_text().splitlines()))


def test_tiny_gives_what_its_comment_works_out(broker_name):
    run = edgebid.run("tiny", broker=broker_name)
    assert [
        (r["agent"], r["status"], r["subchannels"], r["vm"], r["price"]) for r in rows(run)
    ] == [
        ("a", "local", "0", "", "0"),
        ("b", "infeasible", "", "", "0"),
        ("c", "won", "1", "small", "4.5"),
        ("d", "won", "2", "medium", "9"),
        ("e", "won", "2", "small", "6.5"),
        ("f", "lost", "1", "small", "0"),
    ]
    use = edgebid.CloudUse("cloud", 2, 3, Decimal(20), Decimal(20), 5, 10)
    (report,) = run.rounds
    assert (report.local, report.infeasible, report.bids, report.admitted) == (1, 1, 4, 3)
    assert (report.welfare, report.revenue, report.clouds) == (58, 20, (use,))


def test_melbourne_runs_all_its_agents(data):
    run = edgebid.run("melbourne", data=data)
    (report,) = run.rounds
    assert (run.agents, report.local + report.infeasible + report.bids) == (816, 816)
    assert sum(cloud.stations for cloud in report.clouds) == 125
    assert len({row["application"] for row in rows(run) if row["status"] == "won"}) == 4


def test_any_id_gets_through(broker_name):
    names = ["a/b", "+", "#", "a%2Fb", "$SYS", "zoë 東京", "x:y", "é" * 200]
    given = scenario(stations=[{"id": "#/+"}], users=[{"id": name, **USER} for name in names])
    book = json.loads(
        (edgebid.run(given, broker=broker_name).folder / "rounds/1/book.json").read_text()
    )
    assert [bid["agent"] for bid in book["bids"]] == names


def test_a_round_without_bids():
    (report,) = edgebid.run(scenario(users=[{"count": 3, **USER, "deadline_ms": 9000}])).rounds
    assert (report.local, report.bids, report.welfare) == (3, 0, 0)


async def test_two_runs_share_a_broker_and_leave_nothing_retained(broker_name):
    async with running(broker_name, *"abcdef") as access:
        options = {"broker": str(access.address), "credentials": passwords(access)}
        first, second = [await edgebid.run_async("tiny", **options) for _ in range(2)]
        async with peer(access, "operator", "#") as operator:
            await operator.send("edgebid/v1/later/summary", b"first")
            assert (await operator.next()).payload == b"first"
    assert first.rounds == second.rounds
    secrets = [login.password for login in access.logins.values()]
    written = "".join(path.read_text() for path in first.folder.rglob("*") if path.is_file())
    assert not any(secret in written for secret in secrets)


async def run_and_cut(mark, given):
    """Run through a relay, and drop some connections just before the second round's answers."""
    async with (
        running("embedded", *(f"user-{n}" for n in range(1, 9))) as access,
        Tap(access.address) as tap,
    ):

        def progress(stage, done, total):
            if stage.startswith("Round 2"):
                tap.cut(mark)

        options = {"broker": str(tap.address), "credentials": passwords(access), "out": "out"}
        return await edgebid.run_async(given, progress=progress, **options)


async def test_an_agent_that_drops_out_misses_the_round_and_hangs_nothing():
    run = await run_and_cut(b"from/user-3", scenario(rounds=3, round_timeout_s=2))
    last = {row["agent"]: row["status"] for row in rows(run) if row["round"] == "3"}
    assert (last["user-3"], Counter(last.values())["missed"], run.rounds[2].bids) == (
        "missed",
        1,
        7,
    )


async def test_losing_the_broker_is_an_error_and_finished_rounds_are_kept():
    with pytest.raises(edgebid.BrokerError, match="lost the connection"):
        await run_and_cut(b"", scenario(rounds=3))
    manifest = json.loads(Path("out/run.json").read_text())
    assert (manifest["complete"], len(manifest["rounds"])) == (False, 1)
    assert edgebid.clear("out/rounds/1/book.json").welfare == manifest["rounds"][0]["welfare"]


async def test_the_sync_entry_works_where_a_loop_runs():
    assert edgebid.run("tiny").rounds[0].welfare == 58


async def test_cancelling_leaves_no_task():
    def progress(stage, done, total):
        if done == 3:
            run.cancel()

    before = asyncio.all_tasks()
    run = asyncio.create_task(edgebid.run_async(scenario(rounds=1000), progress=progress))
    await asyncio.wait([run])
    assert run.cancelled()
    assert asyncio.all_tasks() == before
