from decimal import Decimal
from pathlib import Path

import pytest

import edgebid
from tests.support import case
from tests.support.books import prices, random_book
from tests.support.scenarios import scenario


def clear_with(body):
    Path("mine.py").write_text(f"def rule(book):\n    return {body}")
    return edgebid.clear(case("book-shared-cloud"), mechanism="mine.py:rule")


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("{'a': 0, 'b': 0}", "oversold the cloud 'c1'"),
        ("{'a': 12.000001}", "charged 'a' 12.000001, above its bid of 12"),
        ("{'a': -1}", "must be from 0"),
        ("{'a': 'free'}", "must be a number"),
        ("{'z': 0}", "'z', which is not a bidder's id"),
        ("['a']", "not prices by agent"),
        ("1 / 0", "(?s)line 2, in rule.*ZeroDivisionError"),
    ],
)
def test_a_wrong_result_is_refused(body, message):
    with pytest.raises(edgebid.RunError, match=message):
        clear_with(body)


def test_a_price_is_rounded_down():
    assert clear_with("{'a': 2 / 3}").revenue == Decimal("0.666666")


def test_the_operator_keeps_and_publishes_nothing_that_oversells():
    Path("mine.py").write_text("def rule(book): return {bid.agent: 0 for bid in book.bids}")
    with pytest.raises(edgebid.RunError, match="oversold"):
        edgebid.run(scenario(mechanism="mine.py:rule"), out="out")
    assert not Path("out/rounds").exists()


def test_the_controls_on_the_shared_cloud():
    for name, price in [("jcc-printed-prices", 0), ("first-price", 12)]:
        outcomes = edgebid.clear(case("book-shared-cloud"), mechanism=name).outcomes
        assert [(each.admitted, each.price) for each in outcomes] == [(True, price), (False, 0)]


def test_the_controls_admit_as_jcc_and_the_printed_prices_are_right_on_unshared_clouds():
    unshared = 0
    for book in map(random_book, range(300)):
        right, printed = prices("jcc", book), prices("jcc-printed-prices", book)
        assert right.keys() == printed.keys()
        assert prices("first-price", book) == {
            b.agent: b.value for b in book.bids if b.agent in right
        }
        if len({each.cloud for each in book.stations}) == len(book.stations):
            unshared += 1
            assert printed == right
    assert unshared > 50


def test_an_async_mechanism_is_refused():
    Path("mine.py").write_text("async def rule(book): return {}")
    with pytest.raises(edgebid.InputError, match="cannot be async"):
        edgebid.clear(case("book-shared-cloud"), mechanism="mine.py:rule")
