"""`edgebid.report`."""

from os import PathLike
from os.path import isfile, lexists
from pathlib import Path

from edgebid.errors import InputError, RunError
from edgebid.formats.documents import option
from edgebid.formats.text import user_path, write_text
from edgebid.market.book import Terms
from edgebid.scenarios.records import Run
from edgebid.studies.report.page import MARK, render
from edgebid.studies.report.saved import read_run

_MARK_WITHIN_BYTES = 400


def report(
    run: Run | str | PathLike[str],
    *,
    round: int | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
) -> Path:
    """Write one page of HTML about a run, and give its path. No plug-in of the run is loaded.

    Args:
        run: A run folder, or the Run that wrote one.
        round: The round to show in detail. By default the last.
        out: The file to write. By default `report.html` in the run folder.
        overwrite: Replace that file even if it is not an earlier report.

    Raises:
        InputError: The folder is not a run's, is damaged, or has no such round.
        RunError: The page could not be written.
    """
    folder = run.folder if isinstance(run, Run) else user_path(run)
    number = option(Terms, round=round).get("round")
    path = (folder / "report.html" if out is None else user_path(out)).absolute()
    if lexists(path) and not isfile(path):
        raise InputError(f"{path}: is not a file; name one with --out")
    if lexists(path) and not overwrite and not _is_a_report(path):
        raise InputError(
            f"{path}: is not an earlier report; choose another file with --out, or give --overwrite"
        )
    page = render(read_run(folder, number))
    try:
        write_text(path, page)
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror}; try --out") from None
    return path


def _is_a_report(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return MARK.encode() in file.read(_MARK_WITHIN_BYTES)
    except OSError:
        return False
