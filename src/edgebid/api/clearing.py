"""`edgebid.clear`."""

from edgebid.errors import unknown
from edgebid.formats.documents import Document, Source, option
from edgebid.formats.problems import FormatError
from edgebid.market.book import Book, Terms
from edgebid.market.result import Result
from edgebid.mechanisms import MECHANISMS, clear_book


def clear(book: Source, *, mechanism: str | None = None, seed: int | None = None) -> Result:
    """Clear one book of bids, without a broker.

    Args:
        book: The path of a book, or a mapping of what one would hold.
        mechanism, seed: Replace the book's own.

    Raises:
        InputError: The book, the mechanism or the seed is wrong.
    """
    overrides = option(Terms, mechanism=mechanism, seed=seed)
    document = Document.open(book, "book")
    checked = document.parse(Book).model_copy(update=overrides)
    if mechanism is None and checked.mechanism not in MECHANISMS:
        message = unknown("mechanism", checked.mechanism, MECHANISMS)
        raise document.error(FormatError(message, "mechanism"))
    return clear_book(checked)
