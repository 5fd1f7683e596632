import json
import random
from collections import Counter
from dataclasses import asdict
from fractions import Fraction

import numpy as np
import pytest

from gtime.market.auction import PRICE_RULES
from gtime.market.settlement import ABSENT, MISSING, Books
from tests.support.markets import assert_meets, cases, run, settle_naively

CENT = Fraction(1, 100)


@pytest.mark.parametrize("case", cases("settlement"))
def test_reference_case_is_met(case, tmp_path, capsys):
    assert run("settle", case["input"], tmp_path, "--json") == 0
    assert_meets(json.loads(capsys.readouterr().out), case["expected"], case["tolerance"])


def settle(limits, intervals, *rules):
    books, results = Books(list(limits), *rules), []
    for name, pair in limits.items():
        books.set_limits(name, *pair)
    for retail, feed_in, readings in intervals:
        taken, given = np.array([readings[name] or (MISSING, 7) for name in limits], np.int64).T
        cleared = books.clear(retail, feed_in, taken, given)
        assert sum(cleared.bought_wh.tolist()) == sum(cleared.sold_wh.tolist()) == cleared.volume_wh
        assert not cleared.bought_wh[taken <= given].any()
        results.append((cleared.volume_wh, cleared.price))
    return books.close(CENT), results


@pytest.mark.parametrize("rule", PRICE_RULES)
@pytest.mark.parametrize("most_wh", [3, 5000, 2 * 10**9, 2**63 - 1])
@pytest.mark.parametrize("steps", [4, 10**8, 10**30])
def test_random_periods_balance_and_equal_plain_fractions_in_any_order(rule, most_wh, steps):
    draw = random.Random(f"{rule}{most_wh}{steps}")

    def price(low, high):
        return Fraction(draw.randint(low * steps, high * steps), steps * draw.choice([1, 1, 3]))

    def reading():
        return draw.random() > 0.1 and (draw.randint(0, most_wh), draw.randint(0, most_wh))

    for _ in range(6):
        limits = {
            f"m{n}": (draw.choice([None, price(0, 3)]), draw.choice([None, price(-2, 1)]))
            for n in range(draw.randint(1, 14))
        }
        intervals = [
            (price(-1, 4), price(-2, 1), {name: reading() or None for name in limits})
            for _ in range(12)
        ]
        rules = price(0, 1) / 4, price(0, 1) / 4, rule
        settled, results = settle(limits, intervals, *rules)
        naive, naive_results = settle_naively(limits, intervals, *rules)
        assert results == naive_results
        for name, account in settled.members.items():
            billed = {"billed_minor": round(naive[name]["amount"] / CENT)}
            assert Counter(asdict(account)) == Counter({**naive[name], **billed})
            assert account.amount <= account.grid_only_amount
            metered = [each[name] for *_, each in intervals if each[name]]
            assert account.bought_wh + account.grid_import_wh == sum(one[0] for one in metered)
            assert account.sold_wh + account.grid_export_wh == sum(one[1] for one in metered)
        accounts = settled.members.values()
        assert sum(a.amount for a in accounts) == settled.grid + settled.network + settled.operator
        rounded = settled.grid_minor + settled.network_minor + settled.operator_minor
        assert sum(a.billed_minor for a in accounts) == rounded
        shuffled = dict(draw.sample(list(limits.items()), len(limits)))
        assert settle(shuffled, intervals[::-1], *rules)[0] == settled


def test_limits_hold_for_later_intervals_only():
    books, volumes = Books(["seller", "buyer"], Fraction(), Fraction(), "midpoint"), []
    for max_buy in (None, Fraction(1, 2), Fraction(2), None):
        books.set_limits("buyer", max_buy, None)
        cleared = books.clear(Fraction(3), Fraction(1), np.array([0, 1000]), np.array([1000, 0]))
        volumes.append(cleared.volume_wh)
    assert volumes == [1000, 0, 1000, 1000]
    assert books.close(CENT).members["buyer"].amount == 2 + 3 + Fraction(3, 2) + 2


def test_somebody_who_is_no_member_misses_nothing():
    books = Books(["gone", "late"], Fraction(), Fraction(), "midpoint")
    books.clear(Fraction(3), Fraction(1), np.array([ABSENT, MISSING]), np.array([9, 9]))
    accounts = books.close(CENT).members.values()
    assert [(one.missing_intervals, one.amount) for one in accounts] == [(0, 0), (1, 0)]


def period(**second):
    first = {"start": "2026-01-15T15:00:00Z", "retail": "0.25", "feed_in": "-0.1", "readings": {}}
    return {
        "currency": "EUR",
        "members": {"ev": {}, "pv": {}},
        "intervals": [first, first | {"start": "2026-01-15T15:15:00Z"} | second],
    }


def test_half_a_cent_goes_to_even_and_an_omitted_member_is_missing(tmp_path, capsys):
    assert run("settle", period(readings={"ev": ["100", 0.0]}), tmp_path) == 0
    ev, pv = (line.split() for line in capsys.readouterr().out.splitlines()[1:3])
    assert ev == ["ev", "0", "0", "100", "0", "1", "0.0250", "0.0250", "2"]
    assert pv[5] == "2"


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (period(readings={"ev": [-1, 0]}), "15:15:00Z).readings.ev[0] must be at least 0"),
        (period(readings={"ev": [True, 0]}), "readings.ev[0] must be a number"),
        (period(readings={"ev": [10**19, 0]}), "readings.ev[0] must be a number of at most"),
        (period(readings={"ev": [1]}), "readings.ev must be [import Wh, export Wh]"),
        (period(readings={"who": [1, 0]}), "readings.who is not among the members"),
        (period(start="2026-01-15T16:00+01:00"), "intervals[1] repeats the start"),
        (period(currency="CLP"), "15:15:00Z).currency is 'CLP', but currency is 'EUR'"),
        (period() | {"members": {"ev": {"currency": "CLP"}}}, "members.ev.currency is 'CLP'"),
        (period() | {"comission": "0.1"}, "Was 'commission' meant?"),
        (period() | {"commission": -1}, "commission must be at least 0"),
        (period() | {"minor_unit": 0}, "minor_unit must be above 0"),
    ],
)
def test_a_bad_period_is_refused_by_name(document, message, tmp_path, capsys):
    assert run("settle", document, tmp_path) == 2
    assert message in capsys.readouterr().err
