import json
import random
from itertools import groupby

import pytest

from gtime.charging.rules import timetable
from gtime.errors import InputError
from gtime.inputs import document
from gtime.planning import feeder, planner, wire
from gtime.planning.currents import Car, steps
from gtime.records.filings import FOREVER


def street(seed, limit_w, width=144):
    draw = random.Random(seed)
    limits = [w for _ in range(width // 12) for w in [draw.randint(limit_w // 2, limit_w)] * 12]
    chargers, kinds = {}, {}
    for name in map(str, range(10)):
        w_per_a, max_ma = kinds[name] = draw.choice([(230, 16_000), (230, 32_000), (690, 16_000)])
        start = draw.randrange(width // 2)
        slots = range(start, draw.randint(start + 1, width))
        chargers[name] = planner.Charger(
            "s", w_per_a * max_ma // 1000, draw.randrange(15_000), slots
        )
    target_wh = [draw.randrange(1500) for _ in range(width)]
    plan = planner.solve(5, target_wh, {"s": limits}, chargers)
    return limits, {n: Car(plan.schedule_wh[n], *kinds[n], chargers[n].slots) for n in chargers}


def energy_wh(ma, w_per_a):
    """What a charger delivers under the steps that it is sent."""
    return timetable.energy_mwh(timetable.steps_of(0, ma), w_per_a, 0, FOREVER) // 1000


def runs(ma):
    return [len(list(run)) for on, run in groupby(ma, bool) if on]


@pytest.mark.parametrize("method", [wire.lay, wire.earliest])
@pytest.mark.parametrize("limit_w", [3000, 12_000, 30_000, 300_000])
@pytest.mark.parametrize("seed", range(4))
def test_currents_are_allowed_storable_and_within_the_limit(method, limit_w, seed):
    limits, cars = street(seed, limit_w, 576 if seed == 0 else 144)
    laid = method(limits, cars)
    for slot, w in enumerate(limits):
        assert sum(laid[name][slot] * car.w_per_a for name, car in cars.items()) <= w * 1000
    for name, car in cars.items():
        for slot, ma in enumerate(laid[name]):
            assert ma == 0 or (slot in car.slots and ma in range(6000, car.max_ma + 1, 100))
        assert steps(laid[name]) <= 96
        got = energy_wh(laid[name], car.w_per_a)
        assert got <= sum(car.wh) + car.w_per_a // 2
        if limit_w == 300_000:
            flat_out = energy_wh([car.max_ma] * len(car.slots), car.w_per_a)
            assert got >= min(sum(car.wh), flat_out)
    assert method(limits, dict(reversed(cars.items()))) == laid


def test_every_rise_starts_late_and_no_fall_does():
    assert energy_wh([10_000, 20_000, 10_000, 0], 360) == 270 + 570 + 300


@pytest.mark.parametrize("limit_w", [2300, 100_000])
def test_trickles_become_staggered_runs(limit_w):
    cars = {str(n): Car([17] * 96, 230, 32_000, range(96)) for n in range(10)}
    laid = wire.lay([limit_w] * 96, cars)
    assert max(map(sum, zip(*laid.values(), strict=True))) <= 18_000
    for ma in laid.values():
        assert energy_wh(ma, 230) >= 17 * 96
        assert len(runs(ma)) <= 3


def test_a_steady_plan_is_one_run_in_its_own_hours():
    (ma,) = wire.lay(
        [9000] * 48, {"a": Car([0] * 12 + [300] * 24 + [0] * 12, 230, 32_000, range(48))}
    ).values()
    assert (runs(ma), any(ma[:12]), any(ma[36:])) == ([24], False, False)


def test_a_limit_that_changes_in_every_slot_still_fits_the_charger():
    limits = [7400, 3000] * 200
    for method in (wire.lay, wire.earliest):
        laid = method(limits, {"a": Car([w // 12 for w in limits], 230, 32_000, range(400))})
        assert steps(laid["a"]) <= 96
        assert min(laid["a"]) >= 13_000


def test_immediate_cars_share_equally_or_take_turns():
    cars = dict.fromkeys("ab", Car([9000] + [0] * 11, 230, 32_000, range(12)))
    assert wire.earliest([7360] * 12, cars) == dict.fromkeys("ab", [16_000] * 12)
    assert [runs(ma) for ma in wire.earliest([2300] * 12, cars).values()] == [[3, 3], [3, 3]]


def described(length_m=200, **changes):
    cable = {"length_m": length_m, "area_mm2": 150, "material": "aluminium"}
    whole = {
        "transformer": {"rating_kva": 250, "ucc_percent": 4},
        "sections": [cable],
        "base_load_w": [0] * 22 + [30_000, 400_000],
    }
    return document.parse(json.dumps(whole | changes), "feeder.json")


def test_a_long_feeder_is_limited_by_three_percent_of_voltage():
    limits = feeder.limits_w(described())
    far_v, ohm = 0.97 * 400, complex(0.036 * 200 / 150, 0.016 + 0.04 * 400**2 / 250_000)
    assert abs(far_v + ohm * limits[0] / far_v) == pytest.approx(400, abs=0.001)
    assert limits[0] - 50_000 < limits[22] < limits[0] - 30_000
    assert limits[23] == 0


def test_a_short_feeder_is_limited_by_its_transformer():
    assert feeder.limits_w(described(1))[0] == pytest.approx(250_000, rel=0.002)


def test_a_feeder_in_the_wrong_unit_is_refused():
    with pytest.raises(InputError, match="voltage_v must be from 100"):
        feeder.limits_w(described(voltage_v=0.4))
