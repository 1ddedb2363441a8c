"""DAGBench task graphs. The format has no units, so the user states them."""

from decimal import Decimal
from typing import Annotated

from pydantic import Field

from edgebid import limits
from edgebid.formats.documents import Document
from edgebid.formats.fields import Id, decimal
from edgebid.formats.models import Model, at_most, check
from edgebid.formats.problems import FormatError
from edgebid.offloading.graph import Task

_Quantity = Annotated[Decimal, decimal(least=0)]
_THEIR_KEYS: dict[str | int, str] = {
    "nodes": "tasks",
    "edges": "dependencies",
    "id": "name",
    "cycles": "cost",
    "from": "source",
    "to": "target",
    "bits": "size",
}


class _Task(Model):
    name: Id
    cost: _Quantity


class _Dependency(Model):
    source: Id
    target: Id
    size: _Quantity


class _Graph(Model):
    tasks: Annotated[tuple[_Task, ...], Field(fail_fast=True), at_most(limits.GRAPH_NODES, "nodes")]
    dependencies: Annotated[tuple[_Dependency, ...], Field(fail_fast=True)]


class _File(Model):
    task_graph: _Graph


def is_dagbench(document: Document) -> bool:
    return isinstance(document.data, dict) and "task_graph" in document.data


def read_dagbench(document: Document, *, cycles_per_cost: Decimal, bits_per_size: Decimal) -> Task:
    graph = document.parse(_File, ignore_unknown=True).task_graph
    nodes = [{"id": task.name, "cycles": task.cost * cycles_per_cost} for task in graph.tasks]
    edges = [
        {"from": edge.source, "to": edge.target, "bits": edge.size * bits_per_size}
        for edge in graph.dependencies
    ]
    task = check(Task, {"nodes": nodes, "edges": edges})
    if isinstance(task, list):
        place = (_THEIR_KEYS.get(step, step) for step in task[0].place)
        raise document.error(FormatError(task[0].message, "task_graph", *place))
    return task
