import copy
import json
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from gtime.fleet import flash
from gtime.fleet.broker import Address
from gtime.site.board import VirtualBoard

pytest.register_assert_rewrite("hil_tests.bench")

from hil_tests import report  # noqa: E402
from hil_tests.backend import Backend  # noqa: E402
from hil_tests.bench import HIGH, OPEN, SETTINGS, Bench, SerialBench  # noqa: E402

LINK_KEY = bytes(range(32))
_results = {}


def pytest_addoption(parser):
    parser.addoption("--port", help="the bench board's serial port; without it all is virtual")
    parser.addoption(
        "--charger", type=Path, help="with --port: the folder from hil_tests.provision"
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


@pytest.fixture
def bench(request, tmp_path):
    """`@pytest.mark.virtual(**settings)` marks a scenario that needs other settings or a stall."""
    marker, port = request.node.get_closest_marker("virtual"), request.config.getoption("--port")
    if port and marker:
        pytest.skip("it needs the virtual bench")
    with ExitStack() as cleanup:
        if port:
            bench = real_bench(port, request.config.getoption("--charger"), cleanup)
        else:
            bench = virtual_bench(tmp_path, copy.deepcopy(marker.kwargs) if marker else {}, cleanup)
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
        path.write_text(report.page(_results, session.config.getoption("--port")))
