"""Results as people read them. Ids are the user's text, and never markup."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from rich.console import Console, RenderableType
from rich.table import Table

from edgebid.formats.json_text import readable_json

if TYPE_CHECKING:
    from edgebid import CloudUse, Plan, Result, RoundReport, Run

T = TypeVar("T", "Plan", "Result", "Run")
View = Iterator[RenderableType]

_MOST_ROWS = 20
_MOST_OUTCOMES = 500


def show(value: T, view: Callable[[T], View], *, as_json: bool) -> None:
    if as_json:
        sys.stdout.buffer.write(readable_json(value.to_dict()).encode())
        sys.stdout.flush()
        return
    console = Console(markup=False, emoji=False, highlight=False)
    for part in view(value):
        console.print(part, soft_wrap=isinstance(part, str))


def plan(plan: Plan) -> View:
    delay = f"{plan.delay_ms:,.6g} ms" if plan.delay_ms < 10**5 else f"{plan.delay_ms:,.0f} ms"
    if plan.decision == "offload":
        yield f"Offload: ask for {_count(plan.subchannels, 'subchannel')} and the VM {plan.vm}."
        yield f"That has an occupancy of {plan.occupancy:.4g}, and the task takes {delay}."
    elif plan.decision == "local":
        yield f"Local: the device alone meets the deadline, in {delay}."
    else:
        yield f"Infeasible: nothing on offer meets the deadline. The nearest try takes {delay}."
    if plan.proven is False:
        yield "Unproven: the search ran out of steps, so this is the best that it found."
    yield ""
    yield from _table(["Node", "Runs on"], list(plan.placement.items()), _MOST_OUTCOMES, text=2)


def result(result: Result) -> View:
    winners = [outcome for outcome in result.outcomes if outcome.admitted]
    losers = [outcome for outcome in result.outcomes if not outcome.admitted]
    rows = [(each.agent, "won", f"{each.price:,f}") for each in winners]
    rows += [(each.agent, "lost", "") for each in losers]
    if rows:
        yield from _table(["Agent", "Outcome", "Price"], rows, _MOST_OUTCOMES, text=2)
        yield ""
    yield (
        f"{len(winners):,} of {_count(len(rows), 'bid')} won under {result.mechanism}. "
        f"Welfare {result.welfare:,f}, revenue {result.revenue:,f}."
    )


def run(run: Run) -> View:
    yield (
        f"{run.scenario}: {_count(run.agents, 'user')}, mechanism {run.mechanism}, "
        f"seed {run.seed}, broker {run.broker}"
    )
    yield ""
    last = run.rounds[-1]
    if len(run.rounds) > 1:
        yield from _rounds(run.rounds)
        yield f"\nRound {last.round}, the last:"
    yield _round(last)
    yield ""
    yield from _clouds(last.clouds)
    if missed := sum(each.missed for each in run.rounds):
        yield (
            f"\nWarning: a round closed without an agent's answer {_count(missed, 'time')}, so "
            "another run may differ.\nRaise round_timeout_s, or give -v to see agents drop out."
        )
    if last.unproven:
        yield f"\nUnproven: the search ran out of steps in {_count(last.unproven, 'plan')}."
    here = Path.cwd()
    folder = run.folder.relative_to(here) if run.folder.is_relative_to(here) else run.folder
    yield f"\nFiles are in {folder}: agents.csv has a row for each user and round."


def _round(report: RoundReport) -> Table:
    table = Table.grid(padding=(0, 3))
    for justify in ("left", "right", "left"):
        table.add_column(justify=justify)
    table.add_row("Ran locally", f"{report.local:,}", "the device alone is fast enough")
    table.add_row("Could not meet the deadline", f"{report.infeasible:,}", "even with all on offer")
    if report.missed:
        table.add_row("Missed the round", f"{report.missed:,}", "no answer before it closed")
    table.add_row("Bid", f"{report.bids:,}", "for subchannels and a VM")
    table.add_row("Won", f"{report.admitted:,}")
    table.add_row("Welfare", _money(report.welfare), "the sum of the winners' bids")
    table.add_row("Revenue", _money(report.revenue), "the sum of what they pay")
    return table


def _rounds(reports: Sequence[RoundReport]) -> View:
    rows = [
        (str(r.round), f"{r.bids:,}", f"{r.admitted:,}", _money(r.welfare), _money(r.revenue))
        for r in reports
    ]
    yield from _table(["Round", "Bid", "Won", "Welfare", "Revenue"], rows, _MOST_ROWS, text=0)


def _clouds(clouds: Sequence[CloudUse]) -> View:
    def row(name: str, group: Sequence[CloudUse]) -> tuple[str, ...]:
        return (
            name,
            f"{sum(each.stations for each in group):,}",
            f"{sum(each.winners for each in group):,}",
            _share((each.ghz_used for each in group), (each.ghz for each in group)),
            _share((each.subchannels_used for each in group), (each.subchannels for each in group)),
        )

    rows = [row(cloud.id, [cloud]) for cloud in clouds]
    if len(clouds) > 1:
        rows.insert(0 if len(clouds) >= _MOST_ROWS else len(rows), row("All", clouds))
    headings = ["Cloud", "Stations", "Winners", "Compute used (GHz)", "Radio used (subchannels)"]
    yield from _table(headings, rows, _MOST_ROWS, text=1)


def _table(headings: list[str], rows: Sequence[Sequence[str]], most: int, *, text: int) -> View:
    """The first `text` columns hold words, and the rest numbers."""
    table = Table(box=None, pad_edge=False)
    for index, heading in enumerate(headings):
        table.add_column(heading, justify="left" if index < text else "right", overflow="fold")
    for row in rows[:most]:
        table.add_row(*row)
    yield table
    if len(rows) > most:
        yield f"... and {len(rows) - most:,} more; --json prints them all"


def _share(used: Iterable[Decimal | int], held: Iterable[Decimal | int]) -> str:
    part, whole = Decimal(sum(used)).normalize(), Decimal(sum(held)).normalize()
    return f"{part:,f} of {whole:,f} {part / whole:>4.0%}" if whole else "none"


def _money(amount: Decimal) -> str:
    return f"{amount:,.2f}" if amount >= 1 or not amount else f"{amount:f}"


def _count(number: int | None, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
