"""Mechanisms: pure functions from a book to the price of each winner, looked up by name."""

from collections.abc import Callable, Mapping
from decimal import Decimal

from edgebid.errors import InputError, unknown
from edgebid.market.book import Book
from edgebid.market.result import Result, result_of
from edgebid.mechanisms.jcc import jcc

Mechanism = Callable[[Book], Mapping[str, Decimal]]

MECHANISMS: Mapping[str, Mechanism] = {"jcc": jcc}


def find_mechanism(name: str) -> Mechanism:
    if name not in MECHANISMS:
        raise InputError(unknown("mechanism", name, MECHANISMS))
    return MECHANISMS[name]


def clear_book(book: Book) -> Result:
    """Clear a book under the mechanism that it names."""
    return result_of(book, find_mechanism(book.mechanism)(book))
