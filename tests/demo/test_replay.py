import csv
import json

import pytest

from gtime.demo import mains, recording
from gtime.demo.mains import Tone
from tests.support.installation import gtime


def assert_accurate(result, v_rms, i_rms, power_w):
    assert result["v_rms"] == pytest.approx(v_rms, rel=0.002)
    assert result["i_rms"] == pytest.approx(i_rms, rel=0.002)
    assert result["real_power_w"] == pytest.approx(power_w, abs=0.002 * v_rms * i_rms)
    assert result["power_factor"] == pytest.approx(power_w / v_rms / i_rms, abs=0.002)


def write_capture(path, voltage, current):
    rows = "".join(f"{v:.4f},{i:.6f}\n" for v, i in zip(voltage, current, strict=True))
    path.write_text("voltage_v,current_a\n" + rows)
    return path


def test_every_real_recording_is_within_0_2_percent(shared_data):
    index = list(csv.DictReader((shared_data / "waveforms/index.csv").read_text().splitlines()))
    assert len(index) == 10
    for row in index:
        path = shared_data / "waveforms" / row["file"]
        done = gtime("meter", "replay", path, "--sample-rate", row["sample_rate_hz"], "--json")
        expected = (float(row[name]) for name in ("v_rms", "i_rms", "real_power_w"))
        assert_accurate(json.loads(done.stdout), *expected)


@pytest.mark.parametrize("hz", [47, 49.9, 53.3, 60, 63])
@pytest.mark.parametrize(
    ("load", "i_rms", "power_w"),
    [
        ([Tone(0.02)], 0.02, 4.6),
        ([Tone(-800, lag_deg=60)], 800, -92_000),
        ([Tone(3), Tone(4, order=3)], 5, 690),
    ],
)
def test_synthetic_loads_at_4_khz_are_within_0_2_percent(tmp_path, hz, load, i_rms, power_w):
    count = round(50 * 4000 / hz)
    voltage, current = (mains.waveform(tones, hz, 4000, count) for tones in ([Tone(230)], load))
    path = write_capture(tmp_path / "load.csv", voltage, [value + 0.3 for value in current])
    assert_accurate(recording.measure(recording.read_recording(path)), 230, i_rms, power_w)


def test_no_current_has_no_power_factor(tmp_path):
    path = write_capture(
        tmp_path / "idle.csv", mains.waveform([Tone(230)], 50, 4000, 400), [0.1] * 400
    )
    result = recording.measure(recording.read_recording(path))
    assert (result["i_rms"], result["real_power_w"], result["power_factor"]) == (0, 0, None)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no header line"),
        ("volts,amps\n1,2\n", "voltage_v and current_a"),
        ("voltage_v,current_a\n", "no rows"),
        ("voltage_v,current_a\n1,2\n3\n", "line 3: a value is missing"),
        ("voltage_v,current_a\n1,nan\n", "line 2: 'nan' is not a number"),
        ("voltage_v,current_a\n1,1e99\n", "too large"),
        ("voltage_v,current_a\n1,5,2,5\n", "more values than columns"),
        ("voltage_v;current_a\n1,5;2\n1.500;2\n", "decimal mark"),
        ("voltage_v,current_a\n1,2\n", "less than one mains cycle"),
    ],
)
def test_a_bad_capture_is_refused_by_its_cause(tmp_path, content, message):
    (tmp_path / "bad.csv").write_text(content)
    done = gtime("meter", "replay", tmp_path / "bad.csv", "--sample-rate", 4000, status=2)
    assert message in done.stderr
