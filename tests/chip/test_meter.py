import csv
import math

import pytest

from gtime.records.record import Measure, Quality
from hil_tests.chip import meters
from tests.support.boards import case

METERS = [("meter", 1), ("three-phase", 3)]


def watts(readings):
    """Return the power that the registers show."""
    first, last = readings[0], readings[-1]
    net_mwh = last.import_mwh - first.import_mwh - (last.export_mwh - first.export_mwh)
    return 3.6 * net_mwh / (last.time - first.time)


def reconnect(site):
    failures = site.board.console.count(b"broker connection failed")
    site.hang_up()
    site.until(lambda: site.board.console.count(b"broker connection failed") > failures, 45)


def measure_recordings(site, folder):
    phases = site.settings["points"][0]["phases"]
    for row in csv.DictReader((folder / "index.csv").read_text().splitlines()):
        lines = (folder / row["file"]).read_text().splitlines()[1:]
        volts, amperes = zip(*(map(float, line.split(",")) for line in lines), strict=True)
        # As with a clamp that suits the load, its peak fills most of the range.
        gain, rate_hz = 40 / max(map(abs, amperes)), float(row["sample_rate_hz"])
        for phase in phases:
            site.play(phase, "voltage", samples=volts, rate_hz=rate_hz)
            site.play(phase, "current", samples=[gain * a for a in amperes], rate_hz=rate_hz)
        # A reading's ends move by a cycle or two, which an inrush that repeats makes felt.
        readings = site.readings(5 if "start" in row["file"] else 2)[1:]
        measured_w = sum(r.detail[Measure.POWER_MW] for r in readings) / len(readings) / 1000
        true_w, apparent_va = float(row["real_power_w"]), float(row["v_rms"]) * float(row["i_rms"])
        # A car that idles takes 1 W of 297 VA, so there the error is of the apparent power.
        scale_w = true_w if true_w > apparent_va / 10 else apparent_va
        error = (measured_w / gain / len(phases) - true_w) / scale_w
        print(row["file"], error)
        assert abs(error) <= 0.005
        assert {r.quality for r in readings} == {0}


@pytest.mark.parametrize(("name", "phases"), METERS)
def test_a_meter_is_right_uncalibrated_and_its_own_stalls_cost_nothing(
    wired, assert_within_budgets, name, phases
):
    site = wired(case(name))
    site.load(10)
    site.flash()
    for lag_deg, hz in ((0, 50), (60, 50), (-60, 50), (60, 60)):
        site.load(10, lag_deg, hz=hz)
        reading = site.readings(2)[1]
        true_w = phases * 2300 * math.cos(math.radians(lag_deg))
        print(lag_deg, hz, reading.detail[Measure.POWER_MW] / 1000 / true_w - 1)
        assert reading.detail[Measure.POWER_MW] / 1000 == pytest.approx(true_w, rel=0.005)
        assert reading.quality == 0

    before = dict(site.board.report)
    site.change(flash_ms={"erase": 400, "program": 3})
    reconnect(site)
    last = site.readings(4)[-1]
    amid = [r for r in site.records if reading.sequence <= r.sequence <= last.sequence]
    print("amid stalls", watts(amid) / true_w - 1)
    assert watts(amid) == pytest.approx(true_w, rel=0.005)
    assert {r.quality for r in amid} == {0}
    assert all(site.board.report[count] > before[count] for count in ("erase", "collections"))
    assert_within_budgets(site)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["meter", "three-phase"])
def test_real_recordings_are_measured(wired, shared_data, name):
    site = wired(case(name))
    site.load(0)
    site.flash()
    measure_recordings(site, shared_data / "waveforms")


def test_other_meters_are_copied_through_handshakes_and_erases(wired, assert_within_budgets):
    sources = [
        case("p1")["points"][0]["source"],
        {"type": "modbus", "model": "sdm630", "poll_s": 1, "wiring": {"uart": 1, "rx": 5, "tx": 4}},
        {"type": "s0", "pulses_per_kwh": 10_000, "wiring": {"pin": 9}},
    ]
    site = wired({"interval_s": 10, "points": [{"name": s["type"], "source": s} for s in sources]})
    meters.wire(site)
    site.flash()
    first = site.readings(2)[-1]
    for _ in range(2):
        reconnect(site)
        site.run(15)
    site.readings(4, point=2)
    for source in sources:
        readings = [r for r in site.records if r.point == source["type"] and r.time >= first.time]
        assert {r.quality for r in readings} == {16}, source
        rise_wh = (readings[-1].import_mwh - readings[0].import_mwh) / 1000
        # A total is booked once the next bears it out, so it trails by up to two.
        slack_wh = 0.2 if source["type"] == "s0" else 2
        assert rise_wh == pytest.approx(readings[-1].time - readings[0].time, abs=slack_wh), source
    assert_within_budgets(site)


@pytest.mark.slow
def test_a_stall_that_outlasts_the_ring_is_bridged_and_owned_up_to(wired):
    site = wired(case("meter"))
    site.load(10)
    site.flash()
    first = site.readings(2)[1]
    site.change(flash_ms={"erase": 900})
    amid = [first, *site.readings(3)]
    assert amid[-1].quality == Quality.SAMPLED_WITH_GAPS
    assert watts(amid) == pytest.approx(2300, rel=0.005)


def test_ctrl_c_stops_the_hardware_and_flashing_again_keeps_the_registers(wired):
    site = wired(case("meter"))
    site.load(10)
    site.flash()
    (before,) = site.readings(1)
    site.flash_blocks()
    site.board.type(
        b"import gc, machine, sys, time\r"
        b"sys.modules.clear(); gc.collect(); room = bytearray(30000)\r"
        b"time.sleep(1); print('written', any(room), machine.mem32[0x50000010] >> 24 & 1)\r"
    )
    site.until(lambda: b"written False 0" in site.board.console, 5)
    site.run(10)  # Longer than the watchdog waits
    site.flash("--json")
    assert site.readings(1)[0].import_mwh > before.import_mwh
