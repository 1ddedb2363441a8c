import json
from pathlib import Path

from tests.support import case
from tests.support.command import invoke


def clear(names, **keys):
    book = case("book-shared-cloud")
    bids = [book["bids"][0] | {"agent": name} for name in names]
    Path("book.json").write_text(json.dumps(book | {"bids": bids, **keys}))
    return invoke("clear", "book.json")


def test_ids_are_printed_as_typed():
    names = ["<script>", "=SUM(A1)", "[bold]", "[/bold]", "$x$", ":smile:"]
    assert set(names) <= set(clear(names).stdout.split())


def test_an_id_cannot_reverse_its_line():
    assert "a\\u202eb " in clear(["a\u202eb"]).stdout


def test_an_error_cannot_command_the_terminal():
    printed = clear(["a"], **{"\x1b[2J": 1}).output
    assert "\x1b" not in printed
    assert ": \\x1b[2J: unknown key" in printed
