"""An application's task graph, with any file that it names kept for the run folder."""

from edgebid.formats.documents import Document
from edgebid.offloading.graph import TaskGraph
from edgebid.offloading.sources import read_task
from edgebid.scenarios.files import NamedFiles
from edgebid.scenarios.schema import Application


def read_graph(
    application: Application, index: int, scenario: Document, files: NamedFiles
) -> TaskGraph:
    return read_task(application, scenario, ("applications", index), files.find)
