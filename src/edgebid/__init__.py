"""Truthful auctions of radio subchannels and edge-cloud VMs, run by async agents over MQTT.

The names in `__all__` are the whole public API. Every module below this one is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from edgebid.errors import BrokerError, EdgebidError, InputError, RunError

# Loaded on first use, so that clearing a book does not wait for SciPy or an MQTT client.
_HOMES = {
    "Bid": "agents.strategies.situation",
    "PastRound": "agents.strategies.situation",
    "Situation": "agents.strategies.situation",
    "audit": "api.auditing",
    "clear": "api.clearing",
    "plan": "api.planning",
    "run": "api.running",
    "run_async": "api.running",
    "Book": "market.book",
    "Profile": "market.resources",
    "Outcome": "market.result",
    "Result": "market.result",
    "Plan": "offloading.planning",
    "CloudUse": "scenarios.records",
    "RoundReport": "scenarios.records",
    "Run": "scenarios.records",
    "StrategyReport": "scenarios.records",
    "Audit": "studies.audit.findings",
    "Finding": "studies.audit.findings",
    "Verdict": "studies.audit.findings",
}

if TYPE_CHECKING:
    from edgebid.agents.strategies.situation import Bid, PastRound, Situation
    from edgebid.api.auditing import audit
    from edgebid.api.clearing import clear
    from edgebid.api.planning import plan
    from edgebid.api.running import run, run_async
    from edgebid.market.book import Book
    from edgebid.market.resources import Profile
    from edgebid.market.result import Outcome, Result
    from edgebid.offloading.planning import Plan
    from edgebid.scenarios.records import CloudUse, RoundReport, Run, StrategyReport
    from edgebid.studies.audit.findings import Audit, Finding, Verdict
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgebid' has no attribute {name!r}")
        return getattr(import_module(f"edgebid.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "Audit",
    "Bid",
    "Book",
    "BrokerError",
    "CloudUse",
    "EdgebidError",
    "Finding",
    "InputError",
    "Outcome",
    "PastRound",
    "Plan",
    "Profile",
    "Result",
    "RoundReport",
    "Run",
    "RunError",
    "Situation",
    "StrategyReport",
    "Verdict",
    "audit",
    "clear",
    "plan",
    "run",
    "run_async",
]
