"""The `broker`, `operator` and `agents` services. Each stays until the whole run has finished."""

import asyncio
import shutil
import socket
import sys
from collections.abc import Callable, Coroutine
from contextlib import suppress
from pathlib import Path
from typing import Any

from edgebid.api.bidding import take_part
from edgebid.api.operating import operate
from edgebid.api.serving import serve_broker
from edgebid.cli import progress
from edgebid.compose import signals
from edgebid.errors import EdgebidError, InputError
from edgebid.formats.text import write_text
from edgebid.protocol.bidder import PATIENCE_S
from edgebid.tasks import run_main, task_group


def broker() -> None:
    def on_ready(url: str) -> None:
        signals.HEALTHY.touch()

    folder = signals.DEPLOYMENT / "broker"
    _until_finished(
        lambda: serve_broker(folder, kind="mosquitto", host="0.0.0.0", on_ready=on_ready)
    )


def operator() -> None:
    async def beat() -> None:
        while True:
            signals.HEARTBEAT.touch()
            await asyncio.sleep(1)

    async def work() -> None:
        beating, error = asyncio.create_task(beat()), ""
        signals.HEALTHY.touch()
        try:
            with progress.shown() as on_progress:
                market = signals.DEPLOYMENT / "operator"
                await operate(
                    market, broker=signals.BROKER, wait_s=PATIENCE_S, progress=on_progress
                )
        except EdgebidError as failure:
            error = str(failure)
        finally:
            beating.cancel()
        write_text(signals.OPERATOR_ENDED, error)

    _until_finished(work)


def agents() -> None:
    def on_progress(stage: str, done: int, total: int) -> None:
        if done == total:
            signals.HEALTHY.touch()
            print(f"{total:,} agents have joined", file=sys.stderr)

    async def work() -> None:
        own = Path.home() / signals.MARKET.read_text()
        _claim_a_share(own)
        await signals.until(lambda: not any(signals.HANDOVER.glob("*/")))
        try:
            if own.exists():  # else there are more hosts than users
                await take_part(own, broker=signals.BROKER, wait_s=PATIENCE_S, progress=on_progress)
        except InputError as error:
            write_text(
                signals.HANDOVER / f"{signals.HOST_FAILED}{socket.gethostname()}", str(error)
            )
        signals.HEALTHY.touch()

    _until_finished(work)


def _claim_a_share(own: Path) -> None:
    """Move one host's files from the shared volume into this container.

    Replicas cannot mount different volumes. So each takes a share away, and no agent starts until
    the volume is empty: by the time that a strategy runs, it can reach no other host's files.
    """
    claimed = signals.HANDOVER / f"claimed-by-{socket.gethostname()}"
    for share in sorted(signals.HANDOVER.glob("[0-9]*")):
        if not own.exists() and not claimed.exists():
            with suppress(FileNotFoundError):  # another host was quicker
                share.rename(claimed)
    if claimed.exists():
        if not own.exists():
            shutil.copytree(claimed, own.with_suffix(".partial"), dirs_exist_ok=True).rename(own)
        shutil.rmtree(claimed)


def _until_finished(work: Callable[[], Coroutine[Any, Any, None]]) -> None:
    async def main() -> None:
        async with task_group() as group:
            working = group.create_task(work())
            await signals.until(signals.FINISHED.exists)
            working.cancel()

    signals.be_present()
    if not signals.FINISHED.exists():
        run_main(main())
