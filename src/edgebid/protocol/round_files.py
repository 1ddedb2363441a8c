"""A round as files: `rounds/N/book.json` and `result.json`."""

from edgebid.formats.json_text import readable_json
from edgebid.market.book import Book
from edgebid.market.result import Result
from edgebid.plugins.loading import split_file
from edgebid.protocol.market_file import stored_reference


def round_files(book: Book, result: Result) -> dict[str, str]:
    saved = book.to_dict()
    if split_file(book.mechanism):
        saved["mechanism"] = f"../../{stored_reference(book.mechanism)}"
    return {
        f"rounds/{book.round}/book.json": readable_json(saved),
        f"rounds/{book.round}/result.json": readable_json(result.to_dict()),
    }
