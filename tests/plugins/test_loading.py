from pathlib import Path

import edgebid
from tests.support import case
from tests.support.scenarios import USER, scenario


def test_modules_and_entry_points(tmp_path, monkeypatch):
    about = tmp_path / "site/their_kit-1.0.dist-info"
    about.mkdir(parents=True)
    (about / "METADATA").write_text("Metadata-Version: 2.1\nName: their-kit\nVersion: 1.0\n")
    (about / "entry_points.txt").write_text(
        "[edgebid.strategies]\nseven = their_kit:seven\n"
        "[edgebid.mechanisms]\nall-pay = their_kit:all_pay\n"
    )
    (tmp_path / "site/their_kit.py").write_text(
        "def seven(situation): return situation.bid(7)\n"
        "def all_pay(book): return {bid.agent: bid.value for bid in book.bids}\n"
    )
    monkeypatch.syspath_prepend(tmp_path / "site")
    users = [{"id": name, **USER, "strategy": name} for name in ("seven", "their_kit:seven")]
    assert edgebid.run(scenario(users=users, mechanism="all-pay")).rounds[0].revenue == 14


def test_an_edited_file_is_read_again():
    for price in (1, 2):
        Path("mine.py").write_text(f"def rule(book): return {{'a': {price}}}")
        assert edgebid.clear(case("book-shared-cloud"), mechanism="mine.py:rule").revenue == price
