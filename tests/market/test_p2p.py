import json
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

from gtime.errors import InputError
from gtime.inputs.document import parse
from gtime.market.p2p import cases

CASES = json.loads((Path(__file__).parents[1] / "reference/markets/p2p-cases.json").read_text())
PAIR = {"demand_kwh": [1], "surplus_kwh": [2], "prices": [80], "retail": 115, "feed_in": 57}


def run(given):
    node = parse(json.dumps(given), "case.json")
    return cases.iterate(node, lambda *_: None) if "step" in given else cases.allocate(node)


def market(seed):
    """Few distinct prices and losses, so that ties are the rule."""
    draw = np.random.default_rng(seed)
    buyers, sellers = draw.integers(1, 8, 2)
    return PAIR | {
        "demand_kwh": draw.choice([0.01, 0.5, 1, 2], buyers).tolist(),
        "surplus_kwh": draw.choice([0.5, 1, 2, 30], sellers).tolist(),
        "prices": draw.choice([80, 80, 80, 90, 112], sellers).tolist(),
        "commission": 0.05,
        "loss": draw.choice([0, 0, 0.02], (buyers, sellers)).tolist(),
        "green": draw.choice([0, 0, 0.04], buyers).tolist(),
    }


@pytest.mark.parametrize("case", CASES["cases"], ids=lambda case: case["name"])
def test_reference_cases_are_met(case):
    found = run(case["input"])
    for key, expected in case["expected"].items():
        np.testing.assert_allclose(found[key], expected, rtol=0, atol=case["tolerance"])
    assert cases.summary(found)["Delivered, kWh"] == f"{case['expected']['delivered_kwh']:.3f}"


@pytest.mark.parametrize("seed", range(25))
def test_trades_are_the_cheapest_and_no_other_cheapest_is_more_even(seed):
    given = market(seed)
    demand, surplus, sent = given["demand_kwh"], given["surplus_kwh"], 1 + np.array(given["loss"])
    extra = (sent * given["prices"] * 1.05 * (1 - np.c_[given["green"]]) - 115).ravel()
    rows = np.vstack(
        [np.repeat(np.eye(len(demand)), len(surplus), 1), np.hstack([np.diag(s) for s in sent])]
    )
    trades = np.ravel(run(given)["trades_kwh"])
    least = linprog(extra, rows, demand + surplus).fun
    assert extra @ trades == pytest.approx(least, abs=1e-8)
    slope = trades / np.outer(demand, surplus).ravel()
    steepest = linprog(slope, np.vstack([rows, extra]), [*demand, *surplus, least]).fun
    assert slope @ trades == pytest.approx(steepest, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_energy_and_money_balance_and_turnover_rises(seed):
    given = market(seed) | {"step": 5}
    found = {key: np.array(value) for key, value in run(given).items()}
    bought, sold = found["grid_import_kwh"].sum(), found["grid_export_kwh"].sum()
    assert found["delivered_kwh"] + bought == pytest.approx(sum(given["demand_kwh"]), abs=1e-9)
    used = found["delivered_kwh"] + found["loss_kwh"] + sold
    assert used == pytest.approx(sum(given["surplus_kwh"]), abs=1e-9)
    kept = found["buyer_pays"].sum() - found["seller_receives"].sum()
    assert kept == pytest.approx(found["operator"] + 115 * bought - 57 * sold, abs=1e-9)
    assert all(found["seller_receives"] / given["surplus_kwh"] >= 57 - 1e-9)
    assert all(
        found["buyer_pays"] / given["demand_kwh"] * (1 - np.array(given["green"])) < 115.0001
    )
    trace = found["turnover_trace"].tolist()
    rising = [one for one in trace[: trace.index(found["turnover"]) + 1] if one]
    assert all(np.diff(rising) > 0)


@pytest.mark.parametrize("seed", range(8))
def test_order_of_parties_is_irrelevant(seed):
    given = market(seed) | {"step": 5}
    turned = {k: np.flip(v).tolist() if type(v) is list else v for k, v in given.items()}
    one, other = run(given), run(turned)
    assert one["prices"] == other["prices"][::-1]
    np.testing.assert_allclose(one["trades_kwh"], np.flip(other["trades_kwh"]), atol=1e-9)


@pytest.mark.parametrize(("price", "delivered"), [(115, 0), (115 - 1e-10, 0), (115 - 1e-8, 1)])
def test_a_pair_trades_only_below_retail(price, delivered):
    assert run(PAIR | {"prices": [price]})["delivered_kwh"] == pytest.approx(delivered)


def test_without_buyers_or_sellers_all_goes_to_the_grid():
    assert run(PAIR | {"demand_kwh": [], "step": 1})["seller_receives"] == [114]
    assert run(PAIR | {"surplus_kwh": [], "prices": [], "step": 1})["buyer_pays"] == [115]


def test_a_falling_price_stops_at_feed_in():
    found = run(PAIR | {"commission": 2, "step": 10})
    assert (found["prices"], found["solves"]) == ([57], 4)


def test_the_loop_ends_after_500_solves():
    found = run(PAIR | {"prices": [1000], "step": 1})
    assert (found["prices"], found["solves"]) == ([501], 500)


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"demand_kwh": [1, -1]}, r"demand_kwh\[1\] must be above 0"),
        ({"prices": [1, 2]}, "prices needs one value for each seller"),
        ({"loss": [[-0.1]]}, r"loss\[0\]\[0\]"),
        ({"green": 5}, "green must be below 1"),
        ({"step": 0}, "step must be above 0"),
        ({"comission": 0.1}, "'commission' meant"),
        ({"surplus_kwh": [1, 1], "currency": ["CLP", "USD"]}, r"currency\[1\] is 'USD'"),
        ({"demand_kwh": [1] * 2000}, "limit of 2,000"),
    ],
)
def test_bad_input_is_named(change, named):
    with pytest.raises(InputError, match=named):
        run(PAIR | change)
