"""CSV as people save it, and CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from decimal import Decimal
from difflib import get_close_matches
from pathlib import Path

from edgebid.errors import InputError
from edgebid.formats.documents import Document
from edgebid.formats.text import Bare, read_text

_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_HEADER_WITHIN_LINES = 20
_END = "\0"
"""No text file holds this. Added as a last line, it shows whether a quote was left open."""


def read_table(
    path: Path, columns: Mapping[str, str], *, numeric: Set[str], needs: Sequence[Set[str]]
) -> list[Document]:
    """Read each row as a document of its filled cells.

    `columns` maps the headings to look for onto field names; other columns are left unread.
    The header is the first line that has all the fields of one of `needs`, under any delimiter.
    """
    text = read_text(path)
    for delimiter in ",;\t|":
        rows = _rows(path, text, delimiter)
        for line, cells in rows:
            if line > _HEADER_WITHIN_LINES:
                break
            fields = [columns.get(_as_key(cell)) for cell in cells]
            if any(needed <= set(fields) for needed in needs):
                _check_header(f"{path}, line {line}", cells, fields, set(columns.values()))
                table = [_record(f"{path}, line {n}", fields, row, numeric) for n, row in rows]
                if not table:
                    raise InputError(f"{path}: has a header but no rows")
                return table
    wanted = ", or ".join(" and ".join(sorted(needed)) for needed in needs)
    raise InputError(f"{path}: found no header line with the columns {wanted}")


def _rows(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(f"{text}\n{_END}"), delimiter=delimiter, skipinitialspace=True)
    last_line = 0
    try:
        for cells in reader:
            if cells == [_END]:
                return
            if cells and cells[-1].endswith(_END):
                raise csv.Error("a quote is never closed")
            if any(cell.strip() for cell in cells):
                yield last_line + 1, [cell.strip() for cell in cells]
            last_line = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {last_line + 1}: not valid CSV: {error}") from None


def _as_key(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.lower())


def _near_misses(heading: str, fields: list[str]) -> list[str]:
    """A misspelling, or the same word with another unit or none: `device` for `device_ghz`."""
    word, *rest = heading.split("_")
    same_word = [field for field in fields if field.split("_")[0] == word and len(word) > 3]
    return get_close_matches(heading, fields, cutoff=0.8) or (same_word if len(rest) < 2 else [])


def _check_header(
    where: str, headings: list[str], fields: list[str | None], known: Set[str]
) -> None:
    absent = sorted(known - set(fields))
    for index, field in enumerate(fields):
        if not field and (meant := _near_misses(_as_key(headings[index]), absent)):
            raise InputError(
                f"{where}: the column {headings[index]!r} would be left unread; "
                f"did you mean {meant[0]!r}? If not, rename it"
            )
        if field and fields.index(field) != index:
            first, second = headings[fields.index(field)], headings[index]
            raise InputError(
                f"{where}: columns {first!r} and {second!r} both give {field}; keep one"
            )


def _record(where: str, fields: list[str | None], cells: list[str], numeric: Set[str]) -> Document:
    if any(cells[len(fields) :]) or any(fields[len(cells) :]):
        raise InputError(
            f"{where}: has {len(cells)} cells where the header has {len(fields)}; "
            "is the file truncated, or a delimiter not quoted?"
        )
    record = {}
    for field, cell in zip(fields, cells, strict=False):
        if field in numeric and _DECIMAL_COMMA.fullmatch(cell):
            if _THOUSANDS.fullmatch(cell) and field not in ("lat", "lon"):
                raise InputError(
                    f"{where}: {field}: the comma in {cell!r} may mark decimals or thousands; "
                    f"write {cell.replace(',', '.')} or {cell.replace(',', '')}"
                )
            cell = cell.replace(",", ".")
        if field and cell:
            record[field] = Bare(cell)
    return Document(where, record)


def csv_lines(rows: Iterable[Iterable[object]]) -> str:
    """Write rows. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return out.getvalue()


def _cell(value: object) -> object:
    if isinstance(value, Decimal):
        return format(value, "f")
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
