"""`edgebid.operate`."""

from collections.abc import Collection
from os import PathLike

from edgebid.api.roles import BROKER, reach
from edgebid.deployment.operator_role import Operation, OperatorRole
from edgebid.formats.text import user_path
from edgebid.progress import Progress, no_progress
from edgebid.protocol.bidder import PATIENCE_S
from edgebid.protocol.topics import wire_name


async def operate(
    market: str | PathLike[str],
    *,
    broker: str = BROKER,
    ca_file: str | PathLike[str] | None = None,
    clouds: Collection[str] = (),
    out: str | PathLike[str] | None = None,
    wait_s: float = 5,
    patience_s: float = PATIENCE_S,
    progress: Progress | None = None,
) -> Operation:
    """Be a market's operator until its last round is over. Called again, it resumes.

    Args:
        market: `market.json`, or the folder that holds it.
        broker: A URL, or those of a cluster with commas between.
        ca_file: The authority to trust for mqtts://.
        clouds: Serve only these.
        out: Where the ledger and the rounds go. By default `results` beside `market.json`.
        wait_s, patience_s: How long to try for a first connection, and for a lost one.
    """
    access, shared = reach(broker, ca_file, wait_s, patience_s)
    path = user_path(market)
    path = path / "market.json" if path.is_dir() else path
    default = path.with_name(f"results-{wire_name(min(clouds))}" if clouds else "results")
    role = OperatorRole(path, clouds, default if out is None else user_path(out))
    return await role.run(access, shared, progress or no_progress)
