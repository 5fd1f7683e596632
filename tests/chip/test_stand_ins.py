"""Each role on the boards that have no emulator, at their speed for Python."""

import math
import random

import pytest

from gtime.records.record import Event, Measure, Quality
from hil_tests.bench import CLOSED, OPEN, PWM
from hil_tests.chip import esp32, meters
from tests.chip.test_charger import finish_session, release_ms
from tests.chip.test_meter import reconnect, watts
from tests.support.boards import case, example

slow = pytest.mark.slow
PI_STATION = {"pilot_high": 2, "pilot_low": 3, "pilot_pwm": 18, "coil": 5, "pulse": 6}
PI_STATION |= {"self_test": 16, "residual_current": 17, "contactor": 20, "reset": 21}


def speeds(board, usual, *marks):
    return pytest.param(board, usual, marks=marks)


def meter_for(board):
    pins = {"esp32": (34, 35), "pico_w": (26, 27), "pico_2_w": (26, 27)}.get(board, (1, 2))
    return case("meter") | {"board": {"channels": [{"pin": pin} for pin in pins]}}


def charger_for(board):
    settings = case("charger") if board.startswith("pico") else example("esp32", "rating_ma")
    if board == "raspberry_pi":
        settings["board"] = {"channels": [{"pin": 0}, {"pin": 1}], "station": PI_STATION}
    return settings | {"interval_s": 10}


@pytest.mark.parametrize(
    ("board", "mips"),
    [
        speeds("esp32", 47, slow),
        speeds("esp32_s3", 58, slow),
        speeds("esp32_c3", 58, slow),
        speeds("pico_w", 47, slow),
        speeds("pico_2_w", 47, slow),
        speeds("raspberry_pi", 0, slow),
    ],
)
def test_a_meter_is_right_leading_and_lagging_and_through_a_reconnection(wired, board, mips):
    site = wired(meter_for(board), board, mips)
    site.load(10)
    site.flash()
    for lag_deg in (0, 60, -60):
        site.load(10, lag_deg)
        reading = site.readings(2)[1]
        true_w = 2300 * math.cos(math.radians(lag_deg))
        print(lag_deg, reading.detail[Measure.POWER_MW] / 1000 / true_w - 1, reading.detail)
        assert reading.detail[Measure.POWER_MW] / 1000 == pytest.approx(true_w, rel=0.005)
    reconnect(site)
    amid = [reading, *site.readings(4)]
    print("amid stalls", watts(amid) / true_w - 1)
    assert watts(amid) == pytest.approx(true_w, rel=0.01)
    assert {r.quality for r in amid} == {
        0 if board.startswith("pico") else Quality.SAMPLED_WITH_GAPS
    }


@pytest.mark.parametrize(
    ("board", "mips"),
    [
        speeds("esp32", 47),
        speeds("esp32", 58, slow),
        speeds("pico_w", 47, slow),
        speeds("pico_2_w", 47, slow),
        speeds("raspberry_pi", 0, slow),
    ],
)
def test_a_charger_closes_once_books_the_charge_and_opens_in_time(charging, board, mips):
    site, charger, bench = charging(charger_for(board), board, mips)
    bench.set(vehicle="B")
    bench.expect("B2", PWM, OPEN, within_s=15)
    bench.set(vehicle="C", wants_ma=16_000)
    bench.expect("C2", PWM, CLOSED, within_s=15)
    site.readings(2)
    assert (bench.closings(), bench.now.closed) == (1, CLOSED)
    assert finish_session(bench, charger) == pytest.approx(charger.delivered_wh, rel=0.02)
    chance, delays_ms = random.Random(2), []
    for _ in range(8):
        bench.set(vehicle="C")
        bench.until(lambda: bench.now.closed, 15)
        bench.wait(chance.uniform(0.1, 1.5))
        delays_ms.append(release_ms(bench, "B"))
    print("released", max(delays_ms), "longest gap", charger.longest_pulse_gap_ms)
    assert max(delays_ms) <= 50
    assert bench.events(Event.CHARGER_STALLED) == []


@pytest.mark.parametrize(("board", "mips"), [speeds("esp32", n, slow) for n in (47, 58)])
def test_short_sessions_are_booked_wherever_their_ends_fall_among_the_bursts(charging, board, mips):
    _, charger, bench = charging(charger_for(board), board, mips)
    chance, errors = random.Random(1), []
    for count in range(1, 13):
        before_wh = charger.delivered_wh
        bench.set(vehicle="B")
        bench.expect("B2", PWM, OPEN, within_s=15)
        bench.set(vehicle="C", wants_ma=16_000)
        bench.wait(chance.uniform(8, 9))
        bench.set(vehicle="A")
        bench.until(lambda count=count: len(bench.events(Event.OCMF_SIGNED)) == count, 60)
        errors.append(bench.sessions()[-1][0] / 1000 / (charger.delivered_wh - before_wh) - 1)
    print("short sessions", [f"{error:.2%}" for error in errors])
    assert max(map(abs, errors)) <= 0.02


@pytest.mark.parametrize(("board", "mips"), [speeds("esp32_s3", n, slow) for n in (47, 58)])
def test_a_monitor_books_another_chargers_energy_at_any_duty(charging, board, mips):
    site, charger, bench = charging(example(board, "listen_only") | {"interval_s": 10}, board, mips)
    for duty, vehicle in ((10_000, "B"), (1_000, "C"), (2_666, "C"), (9_600, "C")):
        bench.set(other_duty=duty, vehicle=vehicle, wants_ma=30_000)
        bench.wait(8)
    bench.set(other_duty=10_000)
    assert finish_session(bench, charger) == pytest.approx(charger.delivered_wh, rel=0.02)
    offers = [offer_ma for state, _, offer_ma in bench.events(Event.CHARGER_STATE) if state == "C2"]
    assert any(offer_ma == pytest.approx(16_000, rel=0.02) for offer_ma in offers)
    assert not any(r.quality & Quality.SENSOR_FAULT for r in site.records)


@slow
@pytest.mark.parametrize("board", ["esp32_s3", "esp32_c3", "raspberry_pi"])
def test_pulses_are_counted_through_a_handshake(wired, board):
    source = {"type": "s0", "pulses_per_kwh": 1_000, "wiring": {"pin": 4}}
    site = wired({"interval_s": 10, "points": [{"name": "oven", "source": source}]}, board, 58)
    meters.wire(site)
    site.flash()
    first = site.readings(2)[-1]
    reconnect(site)
    last = site.readings(3)[-1]
    rise_wh = (last.import_mwh - first.import_mwh) / 1000
    print("pulses", rise_wh, last.time - first.time)
    # A C3 has no counter, so pulses are lost once a handshake has filled the port's queue.
    assert -1 <= last.time - first.time - rise_wh <= (4 if board == "esp32_c3" else 1)


@slow
def test_an_esp32_without_psram_is_refused_as_a_charger(wired, monkeypatch):
    monkeypatch.setattr(esp32.Esp32, "free_blocks", esp32.WITHOUT_PSRAM)
    said = wired(charger_for("esp32"), "esp32").flash(status=2)
    assert "TLS" in said
    assert "PSRAM" in said
