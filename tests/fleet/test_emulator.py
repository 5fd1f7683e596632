"""The firmware on a Cortex-M3, with 32-bit floats and 31-bit integers."""

import ast
import json
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from gtime.common import micropython
from gtime.errors import GtimeError
from gtime.fleet import bundle, targets
from tests.support import servers
from tests.support.emulator import emulator
from tests.support.firmware import RIG

pytestmark = [pytest.mark.servers, servers.needs_real_servers, pytest.mark.timeout(600)]
PHASE = {
    "voltage_channel": 0,
    "voltage_span_mv": 880_000,
    "current_channel": 1,
    "current_span_ma": 110_000,
    "phase_deg": 7,
}
SETTINGS = {
    "board": {"channels": [{"pin": 0}, {"pin": 1}]},
    "interval_s": 2,
    "points": [{"name": "office", "phases": [PHASE]}],
}
# These hold megabytes or simulate days, and run on the host only.
TOO_LARGE = ("slow", "littlefs", "f9_", "any_byte", "full_journal", "thousand")
# These take the emulator long, and run under `make test-emulator`.
LONG = ("random_walk", "asked_for_less", "foreign_receipt", "f17_", "backlog")


@contextmanager
def powered(stack, port):
    """Keep the emulator running, and start it again whenever the firmware restarts."""
    stop, broker = threading.Event(), stack.home.device_broker()

    def run():
        while not stop.is_set():
            with targets.open_target("emulator", port, Path(), 0) as target:
                target.start(broker)
                try:
                    while not stop.is_set():
                        target.attend()
                except GtimeError as error:
                    if "RestartError" not in str(error):
                        raise

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.slow
def test_a_board_is_flashed_flashed_again_and_calibrated_over_the_air(stack, tmp_path):
    (tmp_path / "settings.json").write_text(json.dumps(SETTINGS))

    def latest():
        return stack.json("readings", "office")[-1]

    with emulator() as port:
        flash = ("flash", "--board", "emulator", "--port", port)
        assert (
            "Cortex-M3', not pico_w"
            in stack.run("flash", "--board", "pico_w", "--port", port, status=2).stderr
        )
        assert "This board is new" in stack.run(*flash, status=2).stderr
        first = stack.json(*flash, "--settings", tmp_path / "settings.json", "--name", "bench")
        with powered(stack, port):
            servers.eventually(lambda: latest()["billable"] and latest()["import_mwh"])
        before = latest()
        assert first["clamps"][0]["current_ma"] == pytest.approx(11_000, rel=0.002)
        assert stack.json(*flash)["device_id"] == first["device_id"]
        assert latest()["import_mwh"] >= before["import_mwh"]
        assert (
            "enrolled as the meter 'bench'"
            in stack.run(*flash, "--point", "other", status=2).stderr
        )
        with powered(stack, port):
            servers.eventually(
                lambda: latest()["billable"] and latest()["sequence"] > before["sequence"] + 4
            )
            corrected = stack.json("meter", "calibrate", "office", "--volts", 230, "--amperes", 10)
            servers.eventually(lambda: latest()["power_mw"] == pytest.approx(2_300_000, rel=0.002))
    assert [corrected[key] for key in ("voltage_span_mv", "current_span_ma")] == pytest.approx(
        [900_000, 100_000], rel=0.002
    )
    assert corrected["phase_deg"] == pytest.approx(0, abs=0.05)
    assert stack.json("status")["quarantined"] == 0
    assert stack.json("audit")["ok"]


@pytest.mark.parametrize("long", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_firmwares_own_tests_pass_there_too(long, reference):
    names = [f"test_{name}" for name in ("p256", "clock", "journal", "uplink", "metering", "pilot")]
    sources = {f"{name}.py": RIG / f"{name}.py" for name in (*names, "rig", "flash", "reference")}
    for package in ("core", "meter", "save"):
        sources |= {
            f"{package}/{path.name}": path for path in (micropython.FIRMWARE / package).glob("*.py")
        }
    with emulator("roomy") as port, targets.open_target("emulator", port, Path(), 0) as target:
        for name, path in sources.items():
            target.write(
                name.replace(".py", ".mpy"), bundle.compile_module(path.read_text(), name, "armv7m")
            )
        assert target.run("import sys\nprint(sys.maxsize, 16777217.0 - 16777216.0)").split() == [
            str(2**31 - 1),
            "0.0",
        ]
        made = ast.literal_eval(
            target.run(f"import reference\nprint(reference.records({reference!r}))")
        )
        assert [data.hex() for data in made] == [
            example["record"] for example in reference["records"]
        ]
        for name in names:
            for node in ast.parse((RIG / f"{name}.py").read_text()).body:
                test = getattr(node, "name", "")
                fits = test.startswith("test_") and not any(word in test for word in TOO_LARGE)
                if fits and any(word in test for word in LONG) == long:
                    print(test)
                    target.run(f"import {name}\n{name}.{test}()")
