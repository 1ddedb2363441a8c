"""`edgebid.clear`."""

from edgebid.formats.documents import Source
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.mechanisms.books import open_book


def clear(book: Source | Book, *, mechanism: str | None = None, seed: int | None = None) -> Result:
    """Clear one book of bids, without a broker.

    Args:
        book: The path of a book, a mapping of what one would hold, or a Book.
        mechanism, seed: Replace the book's own.

    Raises:
        InputError: The book, the mechanism or the seed is wrong.
        RunError: The mechanism failed, or its result was not allowed.
    """
    checked, found = open_book(book, mechanism=mechanism, seed=seed)
    return found.clear(checked)
