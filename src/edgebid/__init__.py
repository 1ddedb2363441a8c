"""Truthful auctions of radio subchannels and edge-cloud VMs, run by async agents over MQTT.

The names in `__all__` are the whole public API. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from edgebid.errors import BrokerError, EdgebidError, InputError, RunError

# Loaded on first use, so that clearing a book does not wait for SciPy or an MQTT client.
_HOMES = {
    "clear": "api.clearing",
    "plan": "api.planning",
    "run": "api.running",
    "run_async": "api.running",
    "CloudUse": "scenarios.records",
    "Outcome": "market.result",
    "Plan": "offloading.planning",
    "Result": "market.result",
    "RoundReport": "scenarios.records",
    "Run": "scenarios.records",
}

if TYPE_CHECKING:
    from edgebid.api.clearing import clear
    from edgebid.api.planning import plan
    from edgebid.api.running import run, run_async
    from edgebid.market.result import Outcome, Result
    from edgebid.offloading.planning import Plan
    from edgebid.scenarios.records import CloudUse, RoundReport, Run
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgebid' has no attribute {name!r}")
        return getattr(import_module(f"edgebid.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "BrokerError",
    "CloudUse",
    "EdgebidError",
    "InputError",
    "Outcome",
    "Plan",
    "Result",
    "RoundReport",
    "Run",
    "RunError",
    "clear",
    "plan",
    "run",
    "run_async",
]
