"""`edgebid.audit`."""

from collections.abc import Collection
from os import PathLike

from edgebid.broker.choice import choose_broker
from edgebid.errors import InputError, unknown
from edgebid.formats.documents import Source
from edgebid.formats.folders import OutputFolder
from edgebid.formats.text import user_path
from edgebid.progress import Progress, no_progress
from edgebid.studies.audit import evidence
from edgebid.studies.audit.auditor import Auditor
from edgebid.studies.audit.findings import KINDS, Audit
from edgebid.studies.audit.truth import load_truth
from edgebid.tasks import run_main


def audit(
    source: Source = "paper",
    *,
    mechanism: str | None = None,
    seed: int | None = None,
    data: str | PathLike[str] | None = None,
    kinds: Collection[str] | None = None,
    agents: Collection[str] | None = None,
    live: bool = False,
    broker: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Audit:
    """Find each agent's best lie of each kind, with everyone else telling the truth.

    Args:
        source: A book, whose bids are taken as true, or a scenario.
        mechanism, seed: Replace the source's own.
        data: The folder that `$DATA` stands for in a scenario's paths.
        kinds: Some of "value", "profile", "profile-and-value", "second-identity" and "collusion".
        agents: Audit only these.
        live: Play the best lie of each kind with real agents, on `broker`.
        out: Where findings are saved. By default a new folder under `runs/`, if there are any.
        overwrite: Replace an earlier audit in `out`.
        progress: Called with a stage's name, the agents that are through it, and all agents.

    Raises:
        InputError: Something given is wrong.
        RunError: The mechanism failed, or a live round could not be held.
    """
    progress = progress or no_progress
    chosen_kinds = _chosen("kind", kinds, KINDS)
    if live:
        choose_broker(broker, None, [])
    folder = OutputFolder(out, "audit", evidence.FILES, overwrite=overwrite)
    data = None if data is None else user_path(data)
    truth = load_truth(source, mechanism=mechanism, seed=seed, data=data, progress=progress)
    found = Auditor(truth).audit(chosen_kinds, _chosen("bidder", agents, truth.needs), progress)
    if not found.findings and out is None:
        return found
    found = evidence.save(found, truth, folder)
    if live:
        found = run_main(evidence.confirm(found, truth, broker, progress))
    folder.describe(found.to_dict())
    return found


def _chosen(kind: str, given: Collection[str] | None, known: Collection[str]) -> list[str]:
    given = [given] if isinstance(given, str) else given
    for name in given or ():
        if name not in known:
            raise InputError(unknown(kind, name, known))
    return [name for name in known if not given or name in given]
