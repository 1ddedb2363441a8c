"""DAGBench's JSON: tasks with a cost and dependencies with a size, neither with a unit."""

from edgebid.offloading.graph import Task
from edgebid.offloading.readers.attributes import read_attributes
from edgebid.offloading.readers.parts import parts_at
from edgebid.offloading.readers.units import Units


def read_dagbench(data: object, units: Units) -> Task:
    tasks = parts_at(data, "task_graph", "tasks")
    dependencies = parts_at(data, "task_graph", "dependencies")
    return read_attributes(tasks, dependencies, units, id_key="name")
