import random
from dataclasses import replace
from itertools import accumulate

import numpy as np
import pytest

from gtime.errors import InputError
from gtime.market.suggest import Appliance, Battery, Home, check, day

WASHER = Appliance("washer", 2000, 2, range(6), 4, True)


def street(seed, count):
    draw, homes = random.Random(seed), {}
    for n in range(5):
        appliances = [
            Appliance(
                f"a{k}",
                draw.choice([1, 333, 2300]),
                draw.randint(1, 5),
                [0, 1, 2, *range(draw.randint(8, 30), draw.randint(40, count))],
                draw.randint(30, 35),
                draw.random() < 0.5,
            )
            for k in range(draw.randint(0, 3))
        ]
        battery = Battery(draw.choice([1, 999, 13_500]), draw.choice([1, 777, 5000]))
        base_w = [draw.randint(-3000, 1000) for _ in range(count)]
        homes[f"h{n}"] = Home(base_w, appliances, draw.choice([battery, None]))
    return homes


@pytest.mark.parametrize("count", [46, 48, 50])
@pytest.mark.parametrize("seed", range(5))
def test_suggestions_keep_every_limit_exactly_in_any_order(seed, count):
    homes = street(seed, count)
    found = day(30, homes, [0] * count)
    turned = {n: replace(h, appliances=h.appliances[::-1]) for n, h in reversed(homes.items())}
    assert found == day(30, turned, [0] * count)
    for name, home in homes.items():
        for one in home.appliances:
            watts = found[name].appliance_w[one.name]
            running = np.flatnonzero(watts)
            assert sum(watts) == one.power_w * one.slots
            assert all(type(w) is int and 0 <= w <= one.power_w for w in watts)
            assert set(running) <= set(one.allowed)
            assert not one.in_one_piece or running[-1] - running[0] + 1 == one.slots
        if home.battery:
            watts = found[name].battery_w
            assert sum(watts) == 0
            assert max(map(abs, watts)) <= home.battery.max_w
            assert max(map(abs, accumulate(watts))) / 2 <= home.battery.capacity_wh / 2


def test_a_cycle_moves_whole_into_the_sun():
    found = day(60, {"a": Home([0, -3000, -3000, 0, 0, 0], [WASHER], None)}, [0] * 6)
    assert found["a"].appliance_w == {"washer": [0, 2000, 2000, 0, 0, 0]}


def test_a_cycle_stays_put_unless_the_chargers_are_in_its_way():
    homes = {"a": Home([100] * 6, [WASHER], None)}
    assert day(60, homes, [0] * 6)["a"].appliance_w["washer"] == [0, 0, 0, 0, 2000, 2000]
    busy = day(60, homes, [0, 0, 0, 0, 7000, 7000])
    assert busy["a"].appliance_w["washer"] == [0, 0, 2000, 2000, 0, 0]


def test_equal_batteries_share_the_work():
    home = Home([-1000, 1000], [], Battery(10_000, 5000))
    found = day(60, {"a": home, "b": home}, [0, 0])
    assert found["a"].battery_w == found["b"].battery_w == pytest.approx([1000, -1000], abs=10)


@pytest.mark.parametrize(
    "appliances",
    [
        [WASHER, WASHER],
        [replace(WASHER, power_w=-1)],
        [replace(WASHER, allowed=range(7))],
        [replace(WASHER, allowed=[0, 2, 4])],
        [replace(WASHER, preferred_start=5)],
    ],
)
def test_an_impossible_appliance_is_named(appliances):
    with pytest.raises(InputError, match="'washer'"):
        check(Home([0] * 6, appliances, None), 6)
