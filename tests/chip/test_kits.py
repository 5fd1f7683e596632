"""Kits, from `gtime flash --kit` to a certificate and a bill. The metering chip is our model."""

import json
import time

import pytest

from gtime.fleet import kits
from gtime.records.record import Event, Kind, Measure
from hil_tests.bench import CLOSED, OPEN, PWM
from tests.chip.test_charger import finish_session, release_ms
from tests.chip.test_meter import measure_recordings, reconnect, watts
from tests.support.servers import eventually

slow = pytest.mark.slow
FAMILIES = ("pico_w", "esp32", "raspberry_pi")
HOUR_S = 3600
BRUSSELS_NOON_S = 1_782_817_200  # 30 June 2026


def kit(name, board, point="bench", **changes):
    return kits.settings(name, board, kits.Choices(point)) | changes


def in_ci(chosen, *cases):
    """Mark all cases but the chosen ones as slow."""
    return [pytest.param(*case, marks=() if case in chosen else slow) for case in cases]


def check(site):
    return json.loads(site.gtime("meter", "check", "bench", "--json").partition("\n")[2])


@slow
@pytest.mark.parametrize(
    ("name", "board"), [(name, board) for name in kits.KITS for board in kits.boards_for(name)]
)
def test_each_kit_is_flashed_with_no_file_and_ends_with_a_check(loaded, name, board):
    site = loaded(kit(name, board), board)
    said = site.flash("--kit", name, "--json")
    result = json.loads(said[said.index("{") :])
    assert result["caveats"] == []
    assert [clamp["warning"] for clamp in result["clamps"]] == [None] * len(result["clamps"])
    total_w = sum(clamp["power_mw"] or 0 for clamp in result["clamps"]) / 1000
    assert total_w == pytest.approx(2300 * kits.KITS[name].phases or 3600, rel=0.02)
    assert {record.quality for record in site.records} == {16 if name == "p1" else 0}


@pytest.mark.parametrize(
    ("name", "board"),
    in_ci(
        [("three-phase", "pico_w"), ("one-phase", "raspberry_pi")],
        *((name, board) for name in ("one-phase", "three-phase") for board in FAMILIES),
    ),
)
def test_a_meter_sees_everything_through_stalls_and_an_update(
    wired, assert_within_budgets, name, board
):
    site, phases = wired(kit(name, board, interval_s=10), board), kits.KITS[name].phases
    site.load(0)
    site.flash()
    before = site.readings(1)[0]
    site.until(lambda: 160 <= site.board.now_ms % 300 <= 220)  # So that it has 100 whole bursts
    site.load(10, gate_s=[0.1, 0.3])
    site.change(flash_ms={"erase": 400})
    end_ms = site.board.now_ms + 30_000
    reconnect(site)
    site.until(lambda: site.board.now_ms >= end_ms)
    site.load(0)
    heater_mwh = site.readings(2)[1].import_mwh - before.import_mwh
    true_mwh = phases * 2_300_000 * 10 / 3600
    print("heater", heater_mwh / true_mwh - 1)
    assert heater_mwh == pytest.approx(true_mwh, rel=0.002)

    site.change(flash_ms={"erase": 45})
    site.load(10, 60)
    first = site.readings(2)[1]
    resets, finish_update = (
        site.board.report["resets"],
        site.start("update", "bench", "--timeout", 900),
    )
    site.until(lambda: site.board.report["resets"] > resets, 600)
    unbroken = list(site.records)
    finish_update()
    assert {record.quality for record in unbroken} == {0}
    amid = [r for r in unbroken[first.sequence - 1 :] if r.kind == Kind.READING]
    print("amid an update", len(amid), watts(amid) / phases / 1150 - 1)
    assert watts(amid) == pytest.approx(phases * 1150, rel=0.005)
    if board == "pico_w":
        assert_within_budgets(site)


@slow
def test_real_recordings_are_measured_by_the_chip(wired, shared_data):
    site = wired(kit("one-phase", "raspberry_pi", interval_s=10), "raspberry_pi")
    site.load(0)
    site.flash()
    measure_recordings(site, shared_data / "waveforms")


@pytest.mark.parametrize("board", in_ci([("raspberry_pi",)], *((board,) for board in FAMILIES)))
def test_an_installer_is_warned_of_each_mistake_and_calibrates(wired, board):
    site = wired(kit("three-phase", board, interval_s=30), board)
    first, second, third = site.settings["points"][0]["phases"]
    site.load([10, 10, 0])
    site.play(first, "current", 10, lag_deg=180)
    site.play(second, "current", 10, lag_deg=240)
    said = site.flash()
    for warning in ("1: Unless", "2: The clamp looks to be on another phase", "3: No current"):
        assert f"Warning: 'bench', phase {warning}" in said

    site.load(0)
    site.play(third, "voltage", 244, lag_deg=240)
    site.play(third, "current", 9.3, lag_deg=240 + 180 - 3)
    site.readings(2)
    site.gtime("meter", "calibrate", "bench", "--phase", 3, "--amperes", 10, "--volts", 230)
    site.play(third, "current", 9.3, lag_deg=240 + 180 - 3 + 60)
    reading = site.readings(2)[1]
    print("calibrated", reading.detail)
    assert reading.detail[Measure.POWER_MW] == pytest.approx(1_150_000, rel=0.005)
    assert check(site)[2]["voltage_mv"] == pytest.approx(230_000, rel=0.002)


@slow
@pytest.mark.parametrize("board", FAMILIES)
def test_a_solar_meters_hour_becomes_a_certificate_that_verifies(wired, tmp_path, board):
    site = wired(kit("one-phase", board, "roof"), board, None, BRUSSELS_NOON_S - 150)
    site.load(10, 180)
    site.flash("--kit", "one-phase", "--point", "roof")
    site.step_ms, site.board.fastest = 100, 100
    site.until(lambda: site.records[-1].time >= BRUSSELS_NOON_S + HOUR_S, HOUR_S + 300)
    run, ask = site.installation.run, site.installation.json
    run("user", "add", "grower")
    run("point", "assign", "roof", "--owner", "grower", "--from", "2026-06-01")
    terms = ("--technology", "solar", "--capacity-w", 4000, "--from", "2026-06-01")
    terms += ("--latitude", 50.85, "--longitude", 4.35, "--avoided-co2", 300)
    run("plant", "add", "roof", *terms, "--co2-source", "a test")
    (found,) = eventually(lambda: run("certificate", "issue") and ask("certificate", "list"))
    print("certified", found["wh"])
    assert found["wh"] == pytest.approx(2300, abs=2)
    file, key = tmp_path / "roof.certificate", tmp_path / "ledger.pem"
    key.write_text(run("key").stdout)
    export = ("certificate", "export", found["id"], "--account", "grower", "--yes")
    run(*export, "--output", file)
    assert ask("verify", file, "--key", key)["wh"] == found["wh"]


@pytest.mark.parametrize(
    ("name", "board"),
    in_ci(
        [("charger", "pico_w"), ("charger", "esp32")],
        *(("charger", board) for board in FAMILIES),
        ("three-phase-charger", "pico_w"),
    ),
)
def test_a_chargers_session_becomes_a_bill_and_a_billable_record(
    charging, assert_within_budgets, tmp_path, name, board
):
    # Its clock is ahead, so that terms which are entered afterwards apply to the session.
    site, charger, bench = charging(
        kit(name, board), board, None, time.time() + 300, words=("--kit", name)
    )
    site.board.fastest = 1.5
    bench.set(vehicle="B")
    bench.expect("B2", PWM, OPEN, within_s=15)
    bench.set(vehicle="C")
    bench.expect("C2", PWM, CLOSED, within_s=15)
    site.hang_up()
    bench.wait(40)
    assert (bench.closings(), bench.now.current_ma) == (1, pytest.approx(16_000, abs=100))
    assert release_ms(bench, "B") <= 50
    session_wh = finish_session(bench, charger)
    assert session_wh == pytest.approx(charger.delivered_wh, rel=0.005)
    assert bench.events(Event.CHARGER_STALLED) == []

    run, ask = site.installation.run, site.installation.json
    ((number, *_),) = bench.events(Event.OCMF_SIGNED)
    run("charger", "ocmf", "bench", number, "--output", tmp_path / "session.xml")
    assert ask("verify", tmp_path / "session.xml")["billable"]
    run("charge", "substation", "street", "--limit-w", 22_000)
    run("charge", "admit", "bench", "--substation", "street", "--amperes", 16, "--phases", 1)
    run("charge", "terms", "--currency", "EUR", "--price", 10)
    (bill,) = eventually(lambda: ask("charge", "bills"))
    print(bill)
    assert bill["source"] == "signed"
    assert float(bill["total"]) == pytest.approx(session_wh / 100, abs=0.005)
    if board == "pico_w":
        assert_within_budgets(site)
