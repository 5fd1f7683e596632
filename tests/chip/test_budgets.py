"""The largest builds that `gtime flash` admits, each at the shortest interval that it admits."""

import pytest

from gtime.errors import InputError
from gtime.fleet import budget, hardware
from tests.chip.test_meter import reconnect
from tests.support.boards import case, example

P1 = {"type": "p1", "wiring": {"uart": 0, "rx": 1}}
SDM630 = {"type": "modbus", "model": "sdm630", "poll_s": 1}
PHASE = case("meter")["points"][0]["phases"][0]


def completed(settings):
    return hardware.complete(settings, "pico_w", "save" if "charger" in settings else "meter")


def filled(settings, more):
    """Add points for as long as they are admitted."""
    for number in range(len(settings["points"]), 8):
        larger = settings | {"points": [*settings["points"], {"name": f"p{number}"} | more(number)]}
        try:
            budget.check("pico_w", completed(larger))
        except InputError:
            break
        settings = larger
    return settings


def three_clamps(number):
    return {"phases": [PHASE | {"current_channel": 1 + (3 * number + at) % 7} for at in range(3)]}


EIGHT = case("three-phase")["board"] | {"channels": [{"pin": pin} for pin in range(8)]}
BUS = {"name": "bus", "source": SDM630 | {"wiring": {"uart": 1, "rx": 5, "tx": 4}}}
LARGEST = {
    "one point": case("meter"),
    "clamps": filled({"board": EIGHT, "points": []}, three_clamps),
    "meters": filled(
        {"points": [{"name": "p1", "source": P1}, BUS]},
        lambda number: {"source": SDM630 | {"address": number, "bus_of": "bus"}},
    ),
    "charger with two chips": filled(
        example("pico_w", "second_cs"),
        lambda number: {
            "source": {"type": "s0", "pulses_per_kwh": 1000, "wiring": {"pin": number}}
        },
    ),
    "sampling charger": filled(case("charger"), lambda number: {"phases": [PHASE]}),
}


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name == "sampling charger" else pytest.mark.slow)
        for name in LARGEST
    ],
)
def test_it_keeps_up_within_its_budgets_through_an_outage_and_an_update(
    loaded, assert_within_budgets, name
):
    settings = LARGEST[name]
    interval_s = budget.shortest_interval_s("pico_w", completed(settings))
    print(
        len(settings["points"]), "points,", interval_s, "s,", budget.heap_bytes(completed(settings))
    )
    site = loaded(settings | {"interval_s": interval_s})
    site.flash()
    reconnect(site)
    site.until(lambda: site.records[-1].time > site.board.unix_ms / 1000 - interval_s - 5, 300)
    site.gtime("update", "bench", "--timeout", 900)
    assert_within_budgets(site)
    assert site.figures()["heap"] * 205_440 <= budget.heap_bytes(completed(settings))
