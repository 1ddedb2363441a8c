"""The partitioners, by name."""

from collections.abc import Callable, Mapping
from typing import Annotated, NamedTuple

from pydantic import AfterValidator

from edgebid.errors import unknown
from edgebid.formats.fields import Id
from edgebid.offloading.exact import exact
from edgebid.offloading.heuristics import all_offload, odessa, paper
from edgebid.offloading.timing import Partition, Timing


class Partitioner(NamedTuple):
    partition: Callable[[Timing], Partition]
    monotone: bool
    """Its delay never rises with more subchannels, so a search may bisect."""


PARTITIONERS: Mapping[str, Partitioner] = {
    "exact": Partitioner(exact, monotone=True),
    "paper": Partitioner(paper, monotone=False),
    "all-offload": Partitioner(all_offload, monotone=True),
    "odessa": Partitioner(odessa, monotone=False),
}


def _known(name: str) -> str:
    if name not in PARTITIONERS:
        raise ValueError(unknown("partitioner", name, PARTITIONERS))
    return name


PartitionerName = Annotated[Id, AfterValidator(_known)]
