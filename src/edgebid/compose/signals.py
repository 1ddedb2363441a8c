"""The places that the containers share, and the files by which they signal."""

import asyncio
from collections.abc import Callable
from pathlib import Path

DEPLOYMENT = Path("/deployment")
"""Holds a volume for each party. A container mounts only its own."""
STATUS = Path("/status")

HANDOVER = DEPLOYMENT / "hosts"
HOST_FAILED = "failed-"
"""Starts the name of a file there that holds a host's error."""
MARKET = STATUS / "market"
"""The name of the present market."""
HEARTBEAT = STATUS / "heartbeat"
OPERATOR_ENDED = STATUS / "operator-ended"
"""Empty, or else the operator's error."""
FINISHED = STATUS / "finished"
HEALTHY = Path("/dev/shm/healthy")
"""In memory, so that a container that is started again does not find it there."""

BROKER = "mqtt://broker:1883"


async def until(condition: Callable[[], object]) -> None:
    while not condition():
        await asyncio.sleep(0.2)
