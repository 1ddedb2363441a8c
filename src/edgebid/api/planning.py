"""`edgebid.plan`."""

from edgebid.formats.documents import Document, Source, option
from edgebid.offloading.planning import Plan, Planner
from edgebid.offloading.request import PlanOptions, PlanRequest


def plan(request: Source, *, partitioner: str | None = None) -> Plan:
    """Find the profile of least occupancy with which one user meets its deadline.

    Args:
        request: The path of a plan file, or a mapping of what one would hold.
        partitioner: "exact", "paper", "all-offload" or "odessa". Replaces the file's own.

    Raises:
        InputError: The request or the partitioner is wrong.
    """
    overrides = option(PlanOptions, partitioner=partitioner)
    checked = Document.open(request, "request").parse(PlanRequest).model_copy(update=overrides)
    return Planner(checked.job(), checked).plan()
