"""Runs a scenario over MQTT, and writes its folder."""

from pathlib import Path

from edgebid.agents import ledger
from edgebid.agents.crews import crews, sockets_for
from edgebid.broker.choice import Broker
from edgebid.broker.open_files import allow_connections
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.progress import Progress
from edgebid.scenarios.folder import RunFolder
from edgebid.scenarios.records import Run
from edgebid.scenarios.scribe import Scribe
from edgebid.scenarios.session import hold_market
from edgebid.scenarios.world import World
from edgebid.tasks import in_thread


async def run_world(
    world: World, broker: Broker, folder: RunFolder, processes: int, progress: Progress
) -> Run:
    users = [resident.user for resident in world.residents]
    allow_connections(1 + sockets_for(users))
    scribe = Scribe(world)

    def begin() -> Path:
        folder.begin()
        return folder.path / ledger.FILE

    async def keep(book: Book, result: Result) -> None:
        record = await in_thread(scribe.record, book, result, scribe.take_decisions(book.round))
        folder.add_round(book, result, record)
        scribe.reports.append(record.report)

    progress("Starting the broker", 0, len(users))
    try:
        async with crews(users, scribe.hear, processes) as hosts, broker.running as access:
            await hold_market(
                world.mandate, hosts, access, begin=begin, keep=keep, progress=progress
            )
    finally:
        run = scribe.run(broker.name, folder.path)
        if folder.begun:
            folder.finish(run)
    return run
