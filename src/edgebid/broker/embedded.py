"""The embedded broker: `sealed.py` in a process of its own, so that it has a core of its own."""

import json
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager

from edgebid.broker.access import Address
from edgebid.broker.private import private_broker
from edgebid.children import python_command


@asynccontextmanager
async def embedded(passwords: Mapping[str, str]) -> AsyncIterator[Address]:
    async with private_broker(
        "the embedded broker",
        python_command("edgebid.broker.sealed"),
        ready=r"^listening on (\S+) (\d+)$",
        first_input=json.dumps(dict(passwords)).encode() + b"\n",
    ) as listening:
        yield Address(listening[1], int(listening[2]))
