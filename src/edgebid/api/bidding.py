"""`edgebid.take_part`."""

from os import PathLike

from edgebid.api.roles import BROKER, reach
from edgebid.deployment import agent_role
from edgebid.deployment.agent_role import Participation
from edgebid.deployment.private_file import read_agents
from edgebid.errors import InputError
from edgebid.progress import Progress, no_progress
from edgebid.protocol.bidder import PATIENCE_S


async def take_part(
    *files: str | PathLike[str],
    broker: str = BROKER,
    ca_file: str | PathLike[str] | None = None,
    wait_s: float = 5,
    patience_s: float = PATIENCE_S,
    progress: Progress | None = None,
) -> Participation:
    """Run the agents of some private files, or folders of them, until their market ends.

    The other arguments are those of `operate`. `patience_s` also bounds a wait for the operator.
    """
    if not files:
        raise InputError("name at least one agent's file, or a folder of them")
    access, shared = reach(broker, ca_file, wait_s, patience_s)
    return await agent_role.take_part(read_agents(files), access, shared, progress or no_progress)
