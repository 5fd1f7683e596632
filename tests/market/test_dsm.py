import json
from pathlib import Path

import numpy as np
import pytest

from gtime.errors import InputError
from gtime.inputs.document import parse
from gtime.market.dsm import cases, central, rounds

CASES = json.loads((Path(__file__).parents[1] / "reference/markets/dsm-cases.json").read_text())
WASHER = {"name": "washer", "w": 0.5, "max_kw": 3, "slots": [0, 1], "preferred_kw": [2, 0]}


def node(given):
    return parse(json.dumps(given), "case.json")


def run(given):
    return cases.run(node(given), lambda *_: None)


def community(seed, homes=3):
    draw, players = np.random.default_rng(seed), {}
    count = int(draw.integers(1, 13))
    for n in range(homes):
        appliances = []
        for _ in range(draw.integers(4)):
            allowed, least = draw.random(count) < 0.7, draw.choice([0, 0, 0.25])
            appliances.append(
                {
                    "w": draw.choice([0.05, 0.5, 5]),
                    "min_kw": least,
                    "max_kw": 2,
                    "slots": np.flatnonzero(allowed).tolist(),
                    "preferred_kw": (allowed * draw.choice([least, least, 1, 2], count)).tolist(),
                }
            )
        capacity = draw.choice([0.0, 1, 4, 4])
        battery = {
            "capacity_kwh": capacity,
            "initial_kwh": capacity * draw.choice([0, 0.5, 1]),
            "max_kw": draw.choice([0, 0.5, 1, 5]),
        }
        players[f"h{n}"] = {
            "base_kw": draw.choice([0.5, 1, 3], count).tolist(),
            "appliances": appliances,
            "battery": battery if draw.random() < 0.6 else None,
        }
    return {
        "players": players,
        "g": draw.choice([0.03, 1]),
        "slot_hours": draw.choice([0.25, 1]),
        "generation_kw": draw.choice([0, 0, 12], count).tolist(),
        "billing": "marginal" if seed % 2 else "proportional",
    }


def assert_close(found, expected, tolerance):
    if isinstance(expected, dict):
        for key, value in expected.items():
            assert_close(found[key], value, tolerance)
    else:
        assert found == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("case", CASES["cases"], ids=lambda case: case["name"])
def test_reference_cases_are_met(case):
    found = json.loads(json.dumps(run(case["input"]), allow_nan=False))
    assert_close(found, case["expected"], case["tolerance"])
    assert cases.summary(found)["Players"] == len(case["input"]["players"])


@pytest.mark.parametrize("seed", range(24))
def test_play_keeps_every_limit_and_ends_where_the_central_programme_does(seed):
    given = community(seed)
    found, game = run(given), cases.read(node(given))
    least = central.solve(game)
    assert found["converged"]
    assert found["final_potential"] == pytest.approx(game.potential(least), rel=1e-8)
    assert found["after"]["load_kw"] == pytest.approx(game.load_kw(least), abs=1e-4)
    assert all(np.diff(found["potential"]) < 1e-9)
    assert sum(found["shares"].values()) == pytest.approx(1)
    for name, player in given["players"].items():
        schedule = found["schedules"][name]
        for one, kw in zip(player["appliances"], schedule["appliances_kw"], strict=True):
            assert sum(kw) == pytest.approx(sum(one["preferred_kw"]), abs=1e-9)
            assert all(one["min_kw"] <= kw[slot] <= one["max_kw"] for slot in one["slots"])
            assert not np.delete(kw, one["slots"]).any()
        if battery := player["battery"]:
            kwh = battery["initial_kwh"] + np.cumsum(schedule["battery_kw"]) * given["slot_hours"]
            assert -1e-9 <= kwh.min() <= kwh.max() <= battery["capacity_kwh"] + 1e-9
            assert kwh[-1] == pytest.approx(battery["initial_kwh"], abs=1e-9)
            assert np.abs(schedule["battery_kw"]).max() <= battery["max_kw"]
        if given["billing"] != "marginal":
            assert found["after"]["cost"][name] <= found["before"]["cost"][name] + 1e-9


@pytest.mark.parametrize("seed", range(20))
def test_one_move_is_the_whole_best_reply(seed):
    given = community(seed, homes=1) | {"max_rounds": 1, "g": 30}
    game = cases.read(node(given))
    assert run(given)["final_potential"] <= game.potential(central.solve(game)) + 1e-7


def test_order_of_players_is_irrelevant():
    given = community(2)
    assert run(given) == run(given | {"players": dict(reversed(given["players"].items()))})


def test_the_shortcut_reaches_the_same_equilibrium_sooner(monkeypatch):
    given = community(1, homes=6) | {"g": 1}
    played = run(given)
    monkeypatch.setattr(rounds, "SHORTCUT_MOVES", 6)
    cut = run(given)
    assert cut["converged"]
    assert cut["rounds"] < played["rounds"]
    assert_close(cut["after"], played["after"], 1e-3)


def test_a_net_exporter_has_no_peak_to_average_ratio():
    given = {"players": {"a": {"base_kw": [1]}}, "g": 1, "slot_hours": 1, "generation_kw": [2]}
    assert run(given)["after"]["par"] is None


@pytest.mark.parametrize(
    ("change", "named"),
    [
        ({"base_kw": [1, -1]}, r"b.base_kw\[1\] must be at least 0"),
        ({"base_kw": [0, 0]}, "b uses no energy"),
        ({"base_kw": [1]}, "b.base_kw has 1 values"),
        ({"currency": "USD"}, "b.currency is 'USD'"),
        ({"appliances": [WASHER | {"max_kw": 1}]}, "washer.*2 kW in slot 0, outside 0 to 1"),
        ({"appliances": [WASHER | {"min_kw": 1}]}, "washer.*0 kW in slot 1"),
        ({"appliances": [WASHER | {"slots": [1]}]}, "washer.*outside its slots"),
        ({"appliances": [WASHER | {"slots": [0, 2]}]}, r"washer.*slots\[1\]"),
        ({"appliances": [WASHER | {"w": 0}]}, "washer.*w must be above 0"),
        ({"battery": {"capacity_kwh": 1, "initial_kwh": 2, "max_kw": 1}}, "b.battery starts"),
    ],
)
def test_bad_input_is_named(change, named):
    players = {"a": {"base_kw": [1, 1]}, "b": {"base_kw": [1, 1]} | change}
    with pytest.raises(InputError, match=named):
        run({"players": players, "g": 1, "slot_hours": 1, "currency": "CLP"})


def test_a_currency_is_the_same_in_either_case():
    players = {"a": {"base_kw": [1, 1], "currency": "clp"}}
    assert run({"players": players, "g": 1, "slot_hours": 1, "currency": "CLP"})["converged"]


def test_a_player_given_twice_is_named():
    with pytest.raises(InputError, match="'a' appears twice"):
        cases.read(parse('{"players": {"a": {}, "a": {}}}', "case.json"))
