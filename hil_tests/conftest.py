import copy
import json
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from gtime.demo.board import VirtualBoard
from gtime.fleet import flash
from gtime.fleet.broker import Address

pytest.register_assert_rewrite("hil_tests.bench")

from hil_tests import report  # noqa: E402
from hil_tests.backend import Backend  # noqa: E402
from hil_tests.bench import HIGH, OPEN, SETTINGS, Bench, SerialBench  # noqa: E402
from hil_tests.chip import site  # noqa: E402
from hil_tests.chip.charger import ChipCharger, LedgerBackend  # noqa: E402

LINK_KEY = bytes(range(32))
_INPUTS = {"pilot_high": 3, "pilot_low": 4, "proximity": 5, "residual_current": 6, "contactor": 7}
_OUTPUTS = {"pilot_pwm": 10, "coil": 11, "pulse": 12, "self_test": 13, "lock": 14}
CHIP_SETTINGS = {name: SETTINGS[name] for name in ("interval_s", "points", "charger")} | {
    "board": {
        "mcp3208": {"bus": 0, "sck": 18, "mosi": 19, "miso": 16, "cs": 17},
        "channels": [{"pin": pin} for pin in range(3)],
        "station": _INPUTS | {"reset": 8} | _OUTPUTS,
    }
}
_results = {}


def pytest_addoption(parser):
    parser.addoption("--port", help="the bench board's serial port; without it all is virtual")
    parser.addoption(
        "--charger", type=Path, help="with --port: the folder from hil_tests.provision"
    )
    parser.addoption("--chip", action="store_true", help="run on the emulated Pico W; needs root")
    parser.addoption(
        "--metering-chip", action="store_true", help="have the virtual charger measure with one"
    )
    parser.addoption("--report", type=Path, help="write an HTML report with traces here")


def provision(folder, host, port, settings):
    login = {"username": "bench", "password": "bench", "link_key": LINK_KEY.hex()}
    flash.configure(folder, login, Address(host, port), settings)


def virtual_bench(folder, changes, cleanup):
    backend = cleanup.enter_context(closing(Backend(flash.device_key(folder).public_key, LINK_KEY)))
    settings = copy.deepcopy(SETTINGS)
    settings["interval_s"] = changes.pop("interval_s", 900)
    settings["board"] = {
        "type": "virtual",
        "littlefs": True,
        "journal_sectors": 40,
        **changes.pop("board", {}),
    }
    if changes.pop("metering_chip", False):
        for number, point in enumerate(settings["points"], 1):
            point["phases"] = [{"input": number, "voltage_gain": 13_530, "current_gain": 61_500}]
    settings["charger"].update(changes)
    provision(folder, "127.0.0.1", backend.port, settings)
    bench = Bench(cleanup.enter_context(VirtualBoard(folder, 2048)), backend, virtual=True)
    bench.tell_time()
    return bench


def real_bench(port, folder, cleanup):
    broker = json.loads((folder / "settings.json").read_text())["broker"]
    backend = Backend(
        flash.device_key(folder).public_key, LINK_KEY, (broker["host"], broker["port"])
    )
    cleanup.callback(backend.close)
    board = cleanup.enter_context(closing(SerialBench(port)))
    board.request(reset=True)
    bench = Bench(board, backend, virtual=False)
    # A real charger remembers the last scenario.
    bench.power_cycle()
    bench.until(lambda: backend.records and backend.records[-1].clock == 0, 60)
    for order in (("service", True), ("limit", None, None), ("schedule", [])):
        bench.command(*order)
    for change in ({"reset": True}, {"reset": False}, {"vehicle": "B"}, {"vehicle": "A"}):
        bench.set(**change)
        bench.wait(0.8)
    bench.wait(3)
    del backend.records[:-1], bench.trace[:-1]
    bench.power_cycle()
    return bench


@pytest.fixture(scope="session")
def flashed_charger(tmp_path_factory):
    """Flashing takes the emulator a minute, so each scenario goes on from a copy."""
    folder = tmp_path_factory.mktemp("flashed")
    with site.running(folder, CHIP_SETTINGS) as running:
        ChipCharger(running)
        running.flash()
        site.keep(running)
    return folder


def chip_bench(folder, flashed, cleanup):
    running = cleanup.enter_context(site.running(folder, CHIP_SETTINGS, flashed=flashed))
    backend = cleanup.enter_context(closing(LedgerBackend(running)))
    bench = Bench(ChipCharger(running), backend, virtual=False, clock=lambda: running.board.unix_ms)
    held = len(backend.records)
    bench.until(lambda: any(new.clock == 0 for new in backend.records[held:]), 60)
    bench.wait(4)
    return bench


@pytest.fixture
def bench(request, tmp_path):
    """`@pytest.mark.virtual(**settings)` marks a scenario that needs other settings or a stall."""
    marker, port = request.node.get_closest_marker("virtual"), request.config.getoption("--port")
    chip = request.config.getoption("--chip")
    if (port or chip) and marker:
        pytest.skip("it needs the virtual bench")
    with ExitStack() as cleanup:
        if chip:
            bench = chip_bench(tmp_path, request.getfixturevalue("flashed_charger"), cleanup)
        elif port:
            bench = real_bench(port, request.config.getoption("--charger"), cleanup)
        else:
            changes = {"metering_chip": request.config.getoption("--metering-chip")}
            changes |= copy.deepcopy(marker.kwargs) if marker else {}
            bench = virtual_bench(tmp_path, changes, cleanup)
        bench.expect("A", HIGH, OPEN, within_s=60)
        yield bench
        if request.config.getoption("--report"):
            request.node.add_report_section(
                "teardown", "chart", report.chart([*bench.trace, bench.now])
            )


def pytest_runtest_logreport(report):
    result = _results.setdefault(report.nodeid, {"outcome": "passed", "chart": ""})
    if not report.passed:
        result["outcome"] = report.outcome
    for name, content in report.sections:
        if "chart" in name:
            result["chart"] = content


def pytest_sessionfinish(session):
    path = session.config.getoption("--report")
    if path and not hasattr(session.config, "workerinput"):
        path.parent.mkdir(parents=True, exist_ok=True)
        place = "the emulated Pico W" if session.config.getoption("--chip") else "the virtual bench"
        port = session.config.getoption("--port")
        path.write_text(report.page(_results, f"the bench at {port}" if port else place))
