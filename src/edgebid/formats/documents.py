"""A JSON or YAML document from a file or from Python, whose errors say where they are."""

from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from edgebid.errors import InputError
from edgebid.formats.json_text import parse_json
from edgebid.formats.models import M, check
from edgebid.formats.problems import FormatError
from edgebid.formats.text import read_text, user_path
from edgebid.formats.yaml_text import line_of, parse_yaml

Source = str | PathLike[str] | Mapping[str, Any]
"""The path of a file, or what such a file would hold."""

_ERRORS_SHOWN = 10


@dataclass(frozen=True)
class Document:
    name: str
    data: object
    folder: Path = Path()
    """Where the paths that it names start from."""
    yaml_text: str | None = None

    @classmethod
    def open(cls, source: Source, kind: str) -> Self:
        """Read a source. `kind` names it in errors when it has no file name."""
        if isinstance(source, Mapping):
            return cls(kind, dict(source))
        if not isinstance(source, str | PathLike):
            raise InputError(f"{kind}: must be a path or a mapping, not {type(source).__name__}")
        path = user_path(source)
        text = read_text(path)
        suffix = path.suffix.lower()
        try:
            if suffix == ".json" or (suffix not in (".yaml", ".yml") and text.lstrip()[0] == "{"):
                return cls(str(path), parse_json(text), path.parent)
            return cls(str(path), parse_yaml(text), path.parent, text)
        except FormatError as fault:
            raise cls(str(path), None).error(fault) from None

    def parse(self, model: type[M], *, ignore_unknown: bool = False) -> M:
        checked = check(model, self.data, ignore_unknown=ignore_unknown)
        if isinstance(checked, list):
            raise self.error(*checked)
        return checked

    def error(self, *faults: FormatError) -> InputError:
        lines = [self._locate(fault) for fault in faults[:_ERRORS_SHOWN]]
        if len(faults) > _ERRORS_SHOWN:
            lines.append(f"... and {len(faults) - _ERRORS_SHOWN:,} more")
        return InputError("\n".join(lines))

    def _locate(self, fault: FormatError) -> str:
        line = fault.line or (self.yaml_text and line_of(self.yaml_text, fault.place))
        return f"{self.name}, line {line}: {fault}" if line else f"{self.name}: {fault}"


def option(model: type[M], **given: object) -> dict[str, Any]:
    """Check arguments that override a document's fields. Those that are None are left out."""
    present = {name: value for name, value in given.items() if value is not None}
    checked = check(model, present)
    if isinstance(checked, list):
        raise InputError(str(checked[0]))
    return {name: getattr(checked, name) for name in present}
