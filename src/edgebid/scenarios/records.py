"""What a run reports: a row for each agent, and totals for each round."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.market.units import from_hertz, from_micros, to_micros
from edgebid.offloading.planning import Plan
from edgebid.scenarios.world import Resident

Status = Literal["local", "infeasible", "won", "lost", "missed"]


class AgentRow(NamedTuple):
    """A line of `agents.csv`."""

    round: int
    agent: str
    status: Status
    station: str
    cloud: str
    distance_m: float
    application: str
    device_ghz: Decimal
    deadline_ms: Decimal
    value: Decimal
    subchannels: int | None
    vm: str | None
    occupancy: float | None
    delay_ms: float | None
    proven: bool | None
    price: Decimal
    utility: Decimal


@dataclass(frozen=True)
class CloudUse:
    """How much of one cloud, and of its stations' radio, the winners hold."""

    id: str
    stations: int
    winners: int
    ghz_used: Decimal
    ghz: Decimal
    subchannels_used: int
    subchannels: int


@dataclass(frozen=True)
class RoundReport:
    round: int
    local: int
    """Agents that met their deadline on the device alone."""
    infeasible: int
    """Agents that could not meet it with anything on offer."""
    missed: int
    """Agents that had not decided, or whose bid was not in, when the round closed."""
    bids: int
    admitted: int
    welfare: Decimal
    revenue: Decimal
    unproven: int
    """Agents whose exact search ran out of steps."""
    clouds: tuple[CloudUse, ...]


@dataclass(frozen=True)
class Run:
    """A finished run. Its files are in `folder`."""

    scenario: str
    seed: int
    mechanism: str
    broker: str
    agents: int
    rounds: tuple[RoundReport, ...]
    folder: Path

    def to_dict(self) -> dict[str, object]:
        """What `edgebid run --json` prints."""
        return {**asdict(self), "folder": str(self.folder)}


def agent_rows(
    residents: Sequence[Resident], plans: Mapping[str, Plan], book: Book, result: Result
) -> list[AgentRow]:
    outcomes = {outcome.agent: outcome for outcome in result.outcomes}
    rows = []
    for user, application, distance_m in residents:
        plan, outcome = plans.get(user.id), outcomes.get(user.id)
        status: Status = "missed"
        if outcome:
            status = "won" if outcome.admitted else "lost"
        elif plan and plan.decision != "offload":
            status = plan.decision
        price = outcome.price if outcome else Decimal(0)
        gain = to_micros(user.value) - to_micros(price) if status == "won" else 0
        rows.append(
            AgentRow(
                round=book.round,
                agent=user.id,
                status=status,
                station=user.station,
                cloud=book.station_by_id[user.station].cloud,
                distance_m=distance_m,
                application=application,
                device_ghz=user.job.device_ghz,
                deadline_ms=user.job.deadline_ms,
                value=user.value,
                subchannels=plan.subchannels if plan else None,
                vm=plan.vm if plan else None,
                occupancy=_rounded(plan.occupancy if plan else None),
                delay_ms=_rounded(plan.delay_ms if plan else None),
                proven=plan.proven if plan else None,
                price=price,
                utility=from_micros(gain),
            )
        )
    return rows


def _rounded(number: float | None) -> float | None:
    return None if number is None else round(number, 6)


def round_report(rows: Sequence[AgentRow], book: Book, result: Result) -> RoundReport:
    count = Counter(row.status for row in rows)
    return RoundReport(
        round=book.round,
        local=count["local"],
        infeasible=count["infeasible"],
        missed=count["missed"],
        bids=len(book.bids),
        admitted=count["won"],
        welfare=result.welfare,
        revenue=result.revenue,
        unproven=sum(row.proven is False for row in rows),
        clouds=_cloud_use(book, result),
    )


def _cloud_use(book: Book, result: Result) -> tuple[CloudUse, ...]:
    stations, subchannels, winners, subchannels_used, hertz_used = (
        Counter[str]() for _ in range(5)
    )
    for station in book.stations:
        stations[station.cloud] += 1
        subchannels[station.cloud] += station.subchannels
    for bid, outcome in zip(book.bids, result.outcomes, strict=True):
        if outcome.admitted:
            cloud = book.station_by_id[bid.station].cloud
            winners[cloud] += 1
            subchannels_used[cloud] += bid.subchannels
            hertz_used[cloud] += book.vm_hertz[bid.vm]
    return tuple(
        CloudUse(
            id=cloud.id,
            stations=stations[cloud.id],
            winners=winners[cloud.id],
            ghz_used=from_hertz(hertz_used[cloud.id]),
            ghz=cloud.capacity_ghz,
            subchannels_used=subchannels_used[cloud.id],
            subchannels=subchannels[cloud.id],
        )
        for cloud in book.clouds
    )
