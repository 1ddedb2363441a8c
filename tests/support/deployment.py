"""A set-up folder with a broker running from it."""

import asyncio
from contextlib import asynccontextmanager

import edgebid
from tests.support import PATIENCE_S


@asynccontextmanager
async def serving(deployment, kind=None):
    ready = asyncio.Future()
    folder = deployment.folder / "broker"
    broker = asyncio.create_task(
        edgebid.serve_broker(folder, kind=kind, port=0, on_ready=ready.set_result)
    )
    try:
        async with asyncio.timeout(PATIENCE_S):
            yield await ready
    finally:
        broker.cancel()
        await asyncio.wait([broker])


def round_files(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.glob("rounds/*/*")}
