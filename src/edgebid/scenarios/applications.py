"""An application's task graph: written in the scenario, or in edgebid's or DAGBench's file."""

from dataclasses import replace

from edgebid.errors import InputError, unknown
from edgebid.formats.documents import Document
from edgebid.formats.models import check
from edgebid.formats.problems import FormatError
from edgebid.offloading.dagbench import is_dagbench, read_dagbench
from edgebid.offloading.graph import Task, TaskGraph
from edgebid.scenarios.files import NamedFiles
from edgebid.scenarios.schema import Application


def read_graph(
    application: Application, index: int, scenario: Document, files: NamedFiles
) -> TaskGraph:
    def error(message: str, *place: str | int) -> InputError:
        return scenario.error(FormatError(message, "applications", index, *place))

    document = None
    if application.file:
        document = Document.open(
            files.find(application.file, "applications", index, "file"), "task"
        )
    cycles, bits = application.cycles_per_cost, application.bits_per_size
    if document and is_dagbench(document):
        if cycles is None or bits is None:
            raise error("DAGBench files have no units; add cycles_per_cost and bits_per_size")
        task = read_dagbench(document, cycles_per_cost=cycles, bits_per_size=bits)
    elif cycles or bits:
        raise error("cycles_per_cost and bits_per_size are only for DAGBench files; remove them")
    elif document:
        task = document.parse(Task)
    else:
        inline = check(Task, {"nodes": application.nodes, "edges": application.edges or ()})
        if isinstance(inline, list):
            raise error(inline[0].message, *inline[0].place)
        task = inline

    graph = task.graph
    ids, pinned = set(graph.ids), set(application.pinned)
    for position, name in enumerate(application.pinned):
        if name not in ids:
            raise error(unknown("node", name, graph.ids), "pinned", position)
    stays = zip(graph.ids, graph.on_device, strict=True)
    return replace(graph, on_device=tuple(already or name in pinned for name, already in stays))
