"""`edgebid.setup` and `edgebid.enrol`."""

from os import PathLike

from edgebid.deployment import split
from edgebid.deployment.split import Deployment, Enrolment
from edgebid.errors import InputError
from edgebid.formats.documents import Source
from edgebid.formats.folders import OutputFolder
from edgebid.formats.text import user_path
from edgebid.scenarios.world import load_world


def setup(
    scenario: Source = "paper",
    *,
    hosts: int = 1,
    nats: bool = False,
    seed: int | None = None,
    mechanism: str | None = None,
    data: str | PathLike[str] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Deployment:
    """Split a scenario into a folder for the broker, one for the operator and one for each host.

    The agents are dealt out among `hosts` folders. `nats` adds the configuration of a NATS
    cluster to the broker's. The other arguments are those of `run`.
    """
    world = load_world(
        scenario, seed=seed, mechanism=mechanism, data=None if data is None else user_path(data)
    )
    if not 1 <= hosts <= len(world.residents):
        raise InputError(f"hosts: must be from 1 to {len(world.residents):,}, the number of users")
    return split.split(
        world, hosts, OutputFolder(out, "setup", split.ENTRIES, overwrite=overwrite), nats=nats
    )


def enrol(folder: str | PathLike[str], agent: str, *, station: str) -> Enrolment:
    """Give one more agent a login and a place on the roster, in a folder that `setup` made."""
    return split.enrol(user_path(folder), agent, station)
