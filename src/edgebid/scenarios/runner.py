"""Runs a scenario over MQTT, and writes its folder."""

from edgebid.agents.minds import minds
from edgebid.broker.choice import Broker
from edgebid.broker.open_files import allow_connections
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.scenarios.folder import RunFolder
from edgebid.scenarios.records import Run
from edgebid.scenarios.scribe import Scribe
from edgebid.scenarios.session import Progress, Session
from edgebid.scenarios.world import World
from edgebid.tasks import in_thread, task_group


async def run_world(world: World, broker: Broker, folder: RunFolder, progress: Progress) -> Run:
    users = [resident.user for resident in world.residents]
    allow_connections(1 + sum(1 if user.strategy.built_in else 2 for user in users))
    scribe = Scribe(world)
    begun = False

    def so_far() -> Run:
        return scribe.run(broker.name, folder.path)

    async def before_rounds() -> None:
        nonlocal begun
        await starting
        folder.begin()
        begun = True

    async def keep(book: Book, result: Result) -> None:
        decisions = scribe.take_decisions(book.round)
        record = await in_thread(scribe.record, book, result, decisions)
        folder.add_round(book, result, record)
        scribe.reports.append(record.report)

    progress("Starting the broker", 0, len(users))
    try:
        async with minds(users, scribe.hear) as thinkers, task_group() as group:
            starting = group.create_task(thinkers.start())
            async with broker.running as access:
                session = Session(world.mandate, thinkers.participants, access, progress)
                await session.run(before_rounds=before_rounds, keep=keep)
    finally:
        if begun:
            folder.finish(so_far())
    return so_far()
