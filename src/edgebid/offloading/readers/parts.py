"""Builds a task from another format's nodes and edges, and reports faults in its terms."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from edgebid import limits
from edgebid.formats.fields import describe
from edgebid.formats.models import require
from edgebid.formats.problems import FormatError, Place
from edgebid.offloading.graph import Task

UNDIRECTED = "the graph is undirected, so nothing says which task comes first; make it directed"


class Part(NamedTuple):
    """A node or an edge, and where its file has it."""

    fields: Mapping[str, Any]
    place: Place
    line: int | None = None

    def fault(self, message: str, *place: str | int) -> FormatError:
        return FormatError(message, *self.place, *place, line=self.line)


def parts_at(data: object, *place: str) -> list[Part]:
    """The items of the list at a place in a JSON document."""
    for depth, key in enumerate(place):
        if not isinstance(data, dict):
            raise FormatError(f"must be a mapping, not {describe(data)}", *place[:depth])
        if key not in data:
            raise FormatError("is missing; add it", *place[: depth + 1])
        data = data[key]
    if not isinstance(data, list):
        raise FormatError(f"must be a list, not {describe(data)}", *place)
    for index, item in enumerate(data):
        if not isinstance(item, dict):
            raise FormatError(f"must be a mapping, not {describe(item)}", *place, index)
    return [Part(item, (*place, index)) for index, item in enumerate(data)]


def check_size(nodes: int) -> None:
    if not nodes:
        raise FormatError("the graph has no nodes")
    if nodes > limits.GRAPH_NODES:
        raise FormatError(f"{nodes:,} nodes are past the limit of {limits.GRAPH_NODES:,}")


def assemble(nodes: Sequence[Part], edges: Sequence[Part], their_keys: Mapping[str, str]) -> Task:
    """The parts' fields have edgebid's keys. `their_keys` says what the file calls each."""
    parts = {"nodes": nodes, "edges": edges}
    try:
        return require(Task, {key: [part.fields for part in parts[key]] for key in parts})
    except FormatError as fault:
        match fault.place:
            case (str(kind), int(index), *keys):
                named = (their_keys[key] for key in map(str, keys) if key in their_keys)
                raise parts[kind][index].fault(fault.message, *named) from None
        raise FormatError(fault.message) from None
