import json
import random
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import pytest

from gtime.planning import targets
from gtime.planning.planner import Charger, solve
from tests.support.fleets import linear_programme

CASES = json.loads((Path(__file__).parents[1] / "reference/charging/plan-cases.json").read_text())


def fleet(seed, most=25):
    draw = random.Random(seed)
    width = draw.randint(1, 8)
    limit_w = {name: [draw.randrange(30_000) for _ in range(width)] for name in "ab"}
    chargers = {
        f"c{n}": Charger(
            draw.choice("ab"),
            draw.choice([0, 2300, 7400, 11_000]),
            draw.randrange(20_000),
            draw.sample(range(width), draw.randint(0, width)),
        )
        for n in range(draw.randint(2, most))
    }
    target_wh = [draw.choice([0, draw.randrange(30_000)]) for _ in range(width)]
    return draw.choice([5, 15, 60]), target_wh, limit_w, chargers


def load(plan):
    return [sum(slot) for slot in zip(*plan.schedule_wh.values(), strict=True)]


@pytest.mark.parametrize("case", CASES["cases"], ids=lambda case: case["name"])
def test_reference_cases_are_met_exactly(case):
    given = case["input"]
    plan = solve(
        given["slot_minutes"],
        given["target_wh"],
        {name: one["limit_w"] for name, one in given["substations"].items()},
        {name: Charger(**one) for name, one in given["chargers"].items()},
    )
    assert {key: getattr(plan, key) for key in case["expected"]} == case["expected"]


@pytest.mark.parametrize("seed", range(40))
def test_plan_is_feasible_and_equals_a_linear_programme(seed):
    minutes, target_wh, limit_w, chargers = problem = fleet(seed)
    plan = solve(*problem)
    assert (plan.delivered_wh, plan.on_target_wh) == linear_programme(*problem)
    for name, one in chargers.items():
        assert 0 <= plan.unserved_wh[name] == one.need_wh - sum(plan.schedule_wh[name])
        for slot, wh in enumerate(plan.schedule_wh[name]):
            assert 0 <= wh <= (one.max_w * minutes // 60 if slot in one.slots else 0)
    for station, limits in limit_w.items():
        rows = [plan.schedule_wh[n] for n, one in chargers.items() if one.substation == station]
        for slot, w in enumerate(limits):
            assert sum(row[slot] for row in rows) <= w * minutes // 60
    assert solve(minutes, target_wh, limit_w, dict(reversed(chargers.items()))) == plan


@pytest.mark.parametrize("seed", range(8))
def test_no_wh_can_move_to_a_poorer_charger_or_a_slot_with_less_spill(seed):
    minutes, target_wh, limit_w, chargers = fleet(seed, most=10)
    limit_w = {name: [w // 3 for w in limits] for name, limits in limit_w.items()}
    plan = solve(minutes, target_wh, limit_w, chargers)
    got = {name: sum(row) for name, row in plan.schedule_wh.items()}
    for poor, rich in permutations(chargers, 2):
        rivals = chargers[poor].substation == chargers[rich].substation
        if rivals and plan.unserved_wh[poor] and got[rich] > got[poor] + 1:
            needs = got | {poor: got[poor] + 1, rich: got[rich] - 1}
            moved = {name: replace(one, need_wh=needs[name]) for name, one in chargers.items()}
            assert linear_programme(minutes, target_wh, limit_w, moved)[0] < plan.delivered_wh
    spill = [wh - target for wh, target in zip(load(plan), target_wh, strict=True)]
    for low, high in permutations(range(len(spill)), 2):
        if spill[high] > max(spill[low], 0) + 1:
            moved = load(plan)
            moved[low] += 1
            moved[high] -= 1
            assert linear_programme(minutes, moved, limit_w, chargers)[1] < plan.delivered_wh


@pytest.mark.parametrize("scale", [1, 10**6, 10**10])
def test_shortfall_and_spill_are_level_at_any_size(scale):
    chargers = {name: Charger("s", 9000 * scale, 9000 * scale, [0]) for name in "abc"}
    chargers["free"] = Charger("t", 9000 * scale, 6000 * scale, [1, 2, 3])
    limit_w = {"s": [7400 * scale] * 4, "t": [9000 * scale] * 4}
    plan = solve(60, [0, 3000 * scale, 0, 0], limit_w, chargers)
    assert load(plan) == [7400 * scale, 4000 * scale, 1000 * scale, 1000 * scale]
    assert {plan.schedule_wh[name][0] - 7400 * scale // 3 for name in "abc"} == {0, 1}


def test_two_cars_share_the_cheap_hours_in_one_plan():
    target_wh = targets.cheapest([30, 31, 10, 10, 20, 21, 32, 33], [11_000] * 8, 44_000)
    cars = dict.fromkeys("ab", Charger("s", 11_000, 22_000, range(8)))
    plan = solve(60, target_wh, {"s": [11_000] * 8}, cars)
    assert load(plan) == [0, 0, 11_000, 11_000, 11_000, 11_000, 0, 0]


def test_an_unreachable_need_charges_flat_out_and_names_the_shortfall():
    plan = solve(60, [0, 0], {"s": [22_000] * 2}, {"a": Charger("s", 7400, 26_000, [0, 1])})
    assert (plan.schedule_wh, plan.unserved_wh) == ({"a": [7400, 7400]}, {"a": 11_200})


def test_an_empty_fleet_has_an_empty_plan():
    assert solve(60, [5], {}, {}).schedule_wh == {}


def test_valleys_fill_to_one_level_within_capacity():
    assert targets.fill_valleys([900, -200, 100, 300], [999, 100, 999, 999], 401, 30) == [
        0, 100, 201, 100,
    ]  # fmt: skip
    assert targets.fill_valleys([0, 0], [5, 6], 99, 60) == [5, 6]


def test_equal_prices_share_evenly():
    assert targets.cheapest([2, -1, 2, 2, 9], [50, 10, 5, 50, 50], 55) == [20, 10, 5, 20, 0]
