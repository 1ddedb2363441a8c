"""`edgebid.plan`."""

from dataclasses import replace

from edgebid.formats.documents import Source, option
from edgebid.offloading.planning import Plan, Planner
from edgebid.offloading.request import PlanOptions, read_request


def plan(request: Source, *, partitioner: str | None = None) -> Plan:
    """Find the profile of least occupancy with which one user meets its deadline.

    Args:
        request: The path of a plan file, or a mapping of what one would hold. In a mapping,
            `task` may be a `networkx.DiGraph`.
        partitioner: "exact", "paper", "all-offload" or "odessa". Replaces the file's own.

    Raises:
        InputError: The request or the partitioner is wrong.
    """
    overrides = option(PlanOptions, partitioner=partitioner)
    job, offer = read_request(request)
    return Planner(replace(job, **overrides), offer).plan()
