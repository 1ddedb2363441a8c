"""The files that a plug-in of the user's own is made of, for copying it elsewhere."""

import site
import sys
import sysconfig
from modulefinder import ModuleFinder
from pathlib import Path

from edgebid.formats.text import read_text
from edgebid.plugins.loading import split_file


def own_code(reference: str) -> dict[str, str]:
    """The text of a loaded plug-in, and of what it imports from its own folder, by relative path.

    Imports are read from the source, so another plug-in's in the same folder are left out. What
    is built in or installed is not the user's own, and has no files here.
    """
    if in_file := split_file(reference):
        source = Path(in_file[0])
        root, finder = source.parent, ModuleFinder([str(source.parent)])
        finder.run_script(str(source))
    else:
        module = reference.rpartition(":")[0]
        found = getattr(sys.modules.get(module), "__file__", None)
        if not found or _is_installed(Path(found)):
            return {}
        root = Path(found).parents[module.count(".") + (Path(found).stem == "__init__")]
        finder = ModuleFinder([str(root)])
        finder.import_hook(module)
    paths = (Path(name) for each in finder.modules.values() if (name := vars(each)["__file__"]))
    return {
        str(path.relative_to(root)): read_text(path) if path.read_bytes().strip() else ""
        for path in paths
        if path.suffix == ".py"
    }


def _is_installed(path: Path) -> bool:
    homes = [*site.getsitepackages(), site.getusersitepackages(), sysconfig.get_path("stdlib")]
    return any(path.is_relative_to(home) for home in [*homes, str(Path(__file__).parents[1])])
