"""Prints results, as JSON or for people. Ids are the user's text, and never markup."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple, Protocol, TypeVar

from edgebid.cli.ending import COULD_NOT_FINISH, clean_ending


class _Result(Protocol):
    def to_dict(self) -> Mapping[str, object]: ...


T = TypeVar("T", bound=_Result)


class Table(NamedTuple):
    headings: Sequence[str] | None
    rows: Sequence[Sequence[str]]
    align: str
    """For each column, < or >."""
    most_rows: int = 20


View = Iterator[str | Table]


def show(value: T, view: Callable[[T], View], *, as_json: bool) -> None:
    from edgebid.formats.json_text import readable_json

    with clean_ending():
        if as_json:
            text = readable_json(value.to_dict())
        else:
            text = "".join(f"{line}\n" for part in view(value) for line in _lines(part))
    try:
        sys.stdout.buffer.write(
            text.encode("utf-8" if as_json else sys.stdout.encoding, "backslashreplace")
        )
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError):
            print(f"error: cannot print the result: {error.strerror}", file=sys.stderr, flush=True)
        os._exit(COULD_NOT_FINISH)  # an orderly exit would try to flush again


def _lines(part: str | Table) -> Iterator[str]:
    from rich.cells import cell_len

    from edgebid.formats.text import legible

    if isinstance(part, str):
        yield legible(part)
        return
    # Rich's own tables would fold or cut cells to the terminal's width, even in a pipe.
    rows = [*filter(None, [part.headings]), *part.rows[: part.most_rows]]
    rows = [[legible(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = zip(row, gaps, part.align, strict=True)
        yield "   ".join(
            cell + gap if side == "<" else gap + cell for cell, gap, side in cells
        ).rstrip()
    if len(part.rows) > part.most_rows:
        yield f"... and {len(part.rows) - part.most_rows:,} more; --json prints them all"


def money(amount: Decimal) -> str:
    """To the cent, unless that would hide it."""
    return f"{amount:f}" if 0 < abs(amount) < Decimal("0.01") else f"{amount:,.2f}"


def near(path: Path) -> Path:
    """A path as short as it can be from here."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path
