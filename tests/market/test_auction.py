import json
import random
from fractions import Fraction

import pytest

from gtime.market.auction import PRICE_RULES, Order, clear
from tests.support.markets import assert_meets, cases, clear_naively, run


@pytest.mark.parametrize("case", cases("auction"))
def test_reference_case_is_met(case, tmp_path, capsys):
    assert run("auction", case["input"], tmp_path, "--json") == 0
    assert_meets(json.loads(capsys.readouterr().out), case["expected"], case["tolerance"])


@pytest.mark.parametrize("rule", PRICE_RULES)
@pytest.mark.parametrize("most_wh", [4, 5000, 2 * 10**9, 10**18 - 1])
def test_random_books_clear_by_the_rules_in_any_order(rule, most_wh):
    draw = random.Random(most_wh)
    for _ in range(40):
        bids, asks = (
            {
                f"{side}{n}": Order(draw.randint(1, most_wh), Fraction(draw.randint(-3, 3), 7))
                for n in range(draw.randint(0, 30))
            }
            for side in "bs"
        )
        found = clear(bids, asks, rule)
        fills = found.fills_wh
        assert (found.volume_wh, found.price, fills) == clear_naively(bids, asks, rule)
        assert sum(map(fills.get, bids)) == sum(map(fills.get, asks)) == found.volume_wh
        assert all(order.price >= found.price for name, order in bids.items() if fills[name])
        assert all(order.price <= found.price for name, order in asks.items() if fills[name])
        shuffled = (dict(draw.sample(list(side.items()), len(side))) for side in (bids, asks))
        assert clear(*shuffled, rule) == found


def book(**ask):
    return {
        "bids": [{"id": "b1", "wh": 700, "price": "0.2", "currency": "eur"}],
        "asks": [{"id": "s1", "wh": 400, "price": 0.1} | ask],
    }


def test_a_whole_case_is_reported_for_people(tmp_path, capsys):
    assert run("auction", {"function": "auction", "input": book(currency="EUR")}, tmp_path) == 0
    assert capsys.readouterr().out.split()[:5] == ["Volume", "400", "Wh", "Price", "0.2"]


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (book(id="b1"), "asks[0] repeats the id 'b1' of bids[0]"),
        (book(wh=-5), "(s1).wh must be at least 1"),
        (book(wh=0), "(s1).wh must be at least 1"),
        (book(wh=1.5), "(s1).wh must be a whole number"),
        (book(price="NaN"), "(s1).price must be a number"),
        (book(currency="USD"), "(s1).currency is 'USD', but bids[0] (b1).currency is 'EUR'"),
        (book() | {"price_rule": "best"}, "must be midpoint or crossing"),
        ({"function": "settle", "input": book()}, "function must be auction"),
    ],
)
def test_a_bad_book_is_refused_by_name(document, message, tmp_path, capsys):
    assert run("auction", document, tmp_path) == 2
    assert message in capsys.readouterr().err
