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
    "take_part": "api.bidding",
    "clear": "api.clearing",
    "check_conformance": "api.conforming",
    "prepare_conformance": "api.conforming",
    "enrol": "api.deploying",
    "setup": "api.deploying",
    "operate": "api.operating",
    "plan": "api.planning",
    "report": "api.reporting",
    "reproduce": "api.reproducing",
    "run": "api.running",
    "run_async": "api.running",
    "serve_broker": "api.serving",
    "sweep": "api.sweeping",
    "verify": "api.verifying",
    "Conformance": "conformance.verdicts",
    "AgentRound": "deployment.agent_role",
    "Participation": "deployment.agent_role",
    "Operation": "deployment.operator_role",
    "RoundTotals": "deployment.operator_role",
    "Deployment": "deployment.split",
    "Enrolment": "deployment.split",
    "Verification": "deployment.verification",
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
    "Estimate": "studies.estimates",
    "Claim": "studies.reproduce.claims",
    "Reproduction": "studies.reproduce.claims",
    "Sweep": "studies.sweep.results",
    "SweepPoint": "studies.sweep.results",
}

if TYPE_CHECKING:
    from edgebid.agents.strategies.situation import Bid, PastRound, Situation
    from edgebid.api.auditing import audit
    from edgebid.api.bidding import take_part
    from edgebid.api.clearing import clear
    from edgebid.api.conforming import check_conformance, prepare_conformance
    from edgebid.api.deploying import enrol, setup
    from edgebid.api.operating import operate
    from edgebid.api.planning import plan
    from edgebid.api.reporting import report
    from edgebid.api.reproducing import reproduce
    from edgebid.api.running import run, run_async
    from edgebid.api.serving import serve_broker
    from edgebid.api.sweeping import sweep
    from edgebid.api.verifying import verify
    from edgebid.conformance.verdicts import Conformance
    from edgebid.deployment.agent_role import AgentRound, Participation
    from edgebid.deployment.operator_role import Operation, RoundTotals
    from edgebid.deployment.split import Deployment, Enrolment
    from edgebid.deployment.verification import Verification
    from edgebid.market.book import Book
    from edgebid.market.resources import Profile
    from edgebid.market.result import Outcome, Result
    from edgebid.offloading.planning import Plan
    from edgebid.scenarios.records import CloudUse, RoundReport, Run, StrategyReport
    from edgebid.studies.audit.findings import Audit, Finding, Verdict
    from edgebid.studies.estimates import Estimate
    from edgebid.studies.reproduce.claims import Claim, Reproduction
    from edgebid.studies.sweep.results import Sweep, SweepPoint
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'edgebid' has no attribute {name!r}")
        return getattr(import_module(f"edgebid.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__all__ = [
    "AgentRound",
    "Audit",
    "Bid",
    "Book",
    "BrokerError",
    "Claim",
    "CloudUse",
    "Conformance",
    "Deployment",
    "EdgebidError",
    "Enrolment",
    "Estimate",
    "Finding",
    "InputError",
    "Operation",
    "Outcome",
    "Participation",
    "PastRound",
    "Plan",
    "Profile",
    "Reproduction",
    "Result",
    "RoundReport",
    "RoundTotals",
    "Run",
    "RunError",
    "Situation",
    "StrategyReport",
    "Sweep",
    "SweepPoint",
    "Verdict",
    "Verification",
    "audit",
    "check_conformance",
    "clear",
    "enrol",
    "operate",
    "plan",
    "prepare_conformance",
    "report",
    "reproduce",
    "run",
    "run_async",
    "serve_broker",
    "setup",
    "sweep",
    "take_part",
    "verify",
]
