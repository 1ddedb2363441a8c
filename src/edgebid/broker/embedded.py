"""The embedded broker: `sealed.py` in a process of its own, so that it has a core of its own."""

import json
import os
import sys
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path

from edgebid.broker.access import Address
from edgebid.broker.child import child_broker


@asynccontextmanager
async def embedded(passwords: Mapping[str, str]) -> AsyncIterator[Address]:
    # The child imports this very edgebid, and (-P) nothing from the working directory.
    search_path = filter(None, [str(Path(__file__).parents[2]), os.environ.get("PYTHONPATH")])
    async with child_broker(
        "the embedded broker",
        [sys.executable, "-P", "-m", "edgebid.broker.sealed"],
        ready=r"^listening on (\S+) (\d+)$",
        first_input=json.dumps(dict(passwords)).encode() + b"\n",
        environment={**os.environ, "PYTHONPATH": os.pathsep.join(search_path)},
    ) as listening:
        yield Address(listening[1], int(listening[2]))
