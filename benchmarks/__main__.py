"""Prints the tables of docs/measurements.md."""

import argparse
import pkgutil
import sys
from importlib import import_module
from itertools import groupby

from benchmarks import rows
from benchmarks.measure import HEADINGS, MissingError


def headings_of(row):
    return getattr(row, "HEADINGS", HEADINGS)


def print_cells(cells):
    print(f"| {' | '.join(cells)} |", flush=True)


def chosen_rows():
    known = {
        found.name: import_module(f"{rows.__name__}.{found.name}")
        for found in pkgutil.iter_modules(rows.__path__)
    }
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join(f"{name:12}{row.__doc__.splitlines()[0]}" for name, row in known.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default, all of those below")
    names = parser.parse_args().rows or list(known)
    if strangers := [name for name in names if name not in known]:
        parser.error(f"unknown row {strangers[0]!r}; use some of: {', '.join(known)}")
    return sorted((known[name] for name in names), key=lambda row: hasattr(row, "HEADINGS"))


def main():
    for headings, group in groupby(chosen_rows(), headings_of):
        print_cells(headings)
        print_cells(["---"] * len(headings))
        for row in group:
            try:
                for line in row.lines():
                    print_cells(line.cells() if headings is HEADINGS else line)
            except MissingError as missing:
                print(f"{row.__name__} was not run: {missing}", file=sys.stderr)
        print()


if __name__ == "__main__":
    main()
