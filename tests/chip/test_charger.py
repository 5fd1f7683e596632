import random

import pytest

from gtime.records.record import Event, Kind
from hil_tests.bench import CLOSED, HIGH, OPEN, PWM
from tests.chip.test_meter import reconnect
from tests.support.boards import case, example


def finish_session(bench, charger):
    bench.set(vehicle="A")
    bench.until(lambda: bench.events(Event.OCMF_SIGNED), 60)
    ((energy_mwh, _, _),) = bench.sessions()
    print("session", energy_mwh / 1000 / charger.delivered_wh - 1)
    return energy_mwh / 1000


def release_ms(bench, vehicle):
    assert bench.now.closed
    changed_ms = bench.set(vehicle=vehicle)
    bench.wait(0.2)
    return bench.first(changed_ms, lambda row: not row.coil)


def test_a_car_is_charged_and_released_in_time_whatever_else_goes_on(
    charging, assert_within_budgets, tmp_path
):
    site, charger, bench = charging(case("charger"))
    bench.set(vehicle="B")
    bench.expect("B2", PWM, OPEN)
    bench.set(vehicle="C", wants_ma=15_000)
    bench.expect("C2", PWM, CLOSED)
    reconnect(site)
    site.readings(2)  # So it has connected again, with the contactor closed.
    assert bench.closings() == 1
    assert finish_session(bench, charger) == pytest.approx(charger.delivered_wh, rel=0.005)
    assert {r.quality for r in site.records[3:]} == {0}
    end = next(r for r in reversed(site.records) if r.kind == Kind.SESSION)
    site.gtime("charger", "ocmf", "bench", end.detail[1], "--output", tmp_path / "session.xml")
    assert site.installation.json("verify", tmp_path / "session.xml")["billable"]

    chance, delays_ms = random.Random(1), []
    site.change(flash_ms={"program": 3})
    finish_update = site.start("update", "bench", "--timeout", 900)
    for turn in range(24):
        bench.set(vehicle="C")
        bench.until(lambda: bench.now.closed, 15)
        if turn % 4 == 0:
            reconnect(site)
            bench.wait(1)  # Until it tries again
        bench.wait(chance.uniform(0.1, 2))
        delays_ms.append(release_ms(bench, chance.choice("BBBE")))
    print("released", max(delays_ms), "longest gap", charger.longest_pulse_gap_ms)
    assert max(delays_ms) <= 50
    assert bench.events(Event.CHARGER_STALLED) == []
    site.change(flash_ms={"program": 0.4})
    bench.set(vehicle="A")
    finish_update()
    assert_within_budgets(site)


@pytest.mark.slow
def test_a_one_phase_car_takes_the_surplus_of_three_phases(charging, assert_within_budgets):
    settings = example("pico_w", "house_point")
    site, charger, bench = charging(settings | {"interval_s": 20})
    charger.phases = 1
    bench.set(house_ma=-8_000)
    bench.wait(2)
    bench.charge()
    bench.until(lambda: bench.now.current_ma > 23_000, 60)
    bench.wait(20)
    assert bench.now.current_ma == pytest.approx(24_000, abs=500)
    assert finish_session(bench, charger) == pytest.approx(charger.delivered_wh, rel=0.005)
    assert {r.quality for r in site.records} == {0}
    site.gtime("update", "bench", "--timeout", 900)
    assert_within_budgets(site)


@pytest.mark.slow
def test_a_charge_pauses_without_the_voltage_or_with_a_broken_sensor_wire(charging):
    site, charger, bench = charging(case("charger") | {"interval_s": 60})
    bench.charge()
    bench.wait(3)
    charger.mains, lost_ms = False, bench.now.time_ms
    bench.expect("B1", HIGH, OPEN, "no voltage")
    assert bench.first(lost_ms, lambda row: not row.closed) <= 10_000
    site.change(inputs={site.settings["board"]["station"]["residual_current"]: None})
    bench.until(lambda: bench.state == ("latched fault", "residual current"))


@pytest.mark.slow
def test_a_monitor_meters_another_charger(charging, assert_within_budgets):
    settings = example("pico_w", "listen_only")
    site, charger, bench = charging(settings | {"interval_s": 10})
    for duty, vehicle in ((10_000, "B"), (2_666, "C"), (9_600, "C")):
        bench.set(other_duty=duty, vehicle=vehicle, wants_ma=30_000)
        bench.wait(12)
    offers = [offer_ma for state, _, offer_ma in bench.events(Event.CHARGER_STATE) if state == "C2"]
    assert offers[-2:] == pytest.approx([16_000, 80_000], rel=0.02)
    bench.set(other_duty=10_000)
    assert finish_session(bench, charger) == pytest.approx(charger.delivered_wh, rel=0.005)
    site.run(10)
    assert_within_budgets(site)
