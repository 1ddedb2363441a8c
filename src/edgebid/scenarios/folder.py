"""The run folder. `docs/files.md` describes what is in it."""

import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path

from edgebid.errors import InputError, RunError
from edgebid.formats.json_text import readable_json
from edgebid.formats.tables import csv_lines
from edgebid.formats.text import write_text
from edgebid.formats.yaml_text import readable_yaml
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.scenarios.records import AgentRow, Run
from edgebid.scenarios.world import World

FORMAT_VERSION = 1
_RUNS = Path("runs")
_MANIFEST = "run.json"
_OURS = ("rounds", "inputs", "agents.csv", "scenario.yaml", _MANIFEST)
_MARK = '"edgebid_version"'


class RunFolder:
    """Checked when it is made, but not touched until `begin`: a failed start costs nothing."""

    def __init__(self, path: Path | None, *, overwrite: bool) -> None:
        self.path = (path or _RUNS).absolute()
        self._numbered = path is None
        self._overwrite = overwrite
        self._check()

    def begin(self, world: World) -> None:
        with self._writing():
            if self._numbered:
                self.path = _new_folder(self.path, world.name)
            else:
                self._check()
                self._empty()
            write_text(self.path / "scenario.yaml", readable_yaml(world.filled))
            write_text(self.path / "agents.csv", csv_lines([AgentRow._fields]))
            for name, text in world.inputs.items():
                write_text(self.path / name, text)

    def add_round(self, book: Book, result: Result, rows: Sequence[AgentRow]) -> None:
        folder = self.path / "rounds" / str(book.round)
        with self._writing():
            write_text(folder / "book.json", readable_json(book.model_dump()))
            write_text(folder / "result.json", readable_json(result.to_dict()))
            with (self.path / "agents.csv").open("a", encoding="utf-8") as table:
                table.write(csv_lines(rows))

    def describe(self, run: Run, *, complete: bool) -> None:
        heading = {
            "format_version": FORMAT_VERSION,
            "edgebid_version": version("edgebid"),
            "complete": complete,
        }
        facts = {key: value for key, value in run.to_dict().items() if key != "folder"}
        with self._writing():
            write_text(self.path / _MANIFEST, readable_json(heading | facts))

    def _check(self) -> None:
        existing = next(each for each in [self.path, *self.path.parents] if os.path.lexists(each))
        if not existing.is_dir():
            raise InputError(f"{existing}: is not a folder; choose another with --out")
        if not os.access(existing, os.W_OK | os.X_OK):
            raise InputError(f"{existing}: cannot be written to; choose another folder with --out")
        in_the_way = [name for name in _OURS if os.path.lexists(self.path / name)]
        if self._numbered or not in_the_way:
            return
        if not self._holds_a_run():
            raise InputError(
                f"{self.path}: a run would replace its {in_the_way[0]}, which is not from a run; "
                "choose another folder with --out"
            )
        if not self._overwrite:
            raise InputError(
                f"{self.path}: holds an earlier run; choose another folder, or give --overwrite"
            )

    def _holds_a_run(self) -> bool:
        with suppress(OSError), (self.path / _MANIFEST).open(errors="replace") as manifest:
            return _MARK in manifest.read(200)
        return False

    def _empty(self) -> None:
        for path in (self.path / name for name in _OURS):
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise RunError(f"cannot write to {self.path}: {error.strerror}") from None


def _new_folder(parent: Path, name: str) -> Path:
    """Making the folder claims its number, even against another run that starts now."""
    parent.mkdir(parents=True, exist_ok=True)
    numbers = (path.name.removeprefix(f"{name}-") for path in parent.iterdir())
    number = max((int(each) for each in numbers if each.isdecimal()), default=0)
    while True:
        number += 1
        with suppress(FileExistsError):
            (parent / f"{name}-{number}").mkdir()
            return parent / f"{name}-{number}"
