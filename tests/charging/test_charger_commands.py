"""`gtime charger` against the charger firmware, over the real broker and ledger."""

import threading
import time
from dataclasses import astuple
from decimal import Decimal

import pytest
from pyocmf import OCMF

from gtime.cli import main
from gtime.demo import scene
from gtime.demo.board import VirtualBoard
from gtime.ocmf import container
from tests.support.outsider import Device
from tests.support.servers import eventually

pytestmark = pytest.mark.servers


class Garage(threading.Thread):
    """Keeps a virtual charger in step with the wall clock."""

    def __init__(self, board):
        super().__init__()
        self.board, self.changes, self.stopping = board, [], threading.Event()
        self.duty = None
        board.set_clock(time.time_ns() // 10**6)

    def run(self):
        began, run_ms = time.monotonic(), 0
        while not self.stopping.wait(0.05):
            step_ms = int(1000 * (time.monotonic() - began)) - run_ms
            run_ms += step_ms
            changes = self.changes.pop() if self.changes else {}
            self.status = self.board.request(set=changes, run_ms=step_ms)
            self.duty = [self.duty, *(row[2] for row in self.status["trace"])][-1]


@pytest.fixture
def garage(stack):
    settings = scene.Garage().settings(60)
    settings["charger"] |= {"authorisation": "command", "supply_limit_ma": 25_000}
    with VirtualBoard(stack.virtual_meter("garage", settings, kind="charger")) as board:
        thread = Garage(board)
        thread.start()
        yield thread
        thread.stopping.set()
        thread.join()


def test_a_charge_is_started_limited_stopped_and_listed(stack, garage, tmp_path):
    garage.changes.append({"vehicle": "auto"})
    assert (
        "solar needs a house point"
        in stack.run("charger", "start", "garage", "--mode", "solar", status=1).stderr
    )
    stack.run("charger", "schedule", "garage", "2020-01-01T00:00Z=0")
    stack.run("charger", "start", "garage", "--tag", "flat 2", "--mode", "immediate")
    stack.run("charger", "load", "garage", "7")
    eventually(lambda: garage.duty == 3000)
    stack.run("charger", "limit", "garage", "7.5")
    eventually(lambda: garage.duty == 1250 and garage.status["registers"]["garage"][0])
    assert stack.json("charger", "sessions", "garage")[0]["energy_mwh"] is None
    stack.run("charger", "stop", "garage")
    eventually(lambda: garage.duty == 10_000)
    garage.changes.append({"vehicle": "A"})
    (session,) = eventually(
        lambda: [s for s in stack.json("charger", "sessions", "garage") if s["end"]]
    )
    assert (session["energy_mwh"], session["tag"]) == (
        garage.status["registers"]["garage"][0],
        "flat 2",
    )
    stack.run("prove", "garage", session["end_sequence"], "--output", tmp_path / "proof")
    export = ("charger", "ocmf", "garage", session["end_sequence"], "--output", tmp_path / "ocmf")
    eventually(lambda: main(["--home", str(stack.path), *map(str, export)]) == 0)
    ((record, key),) = map(astuple, container.read("ocmf", (tmp_path / "ocmf").read_bytes()))
    assert OCMF.from_string(record.decode(), strict=True).verify_signature(key)
    verdict = stack.json("verify", tmp_path / "ocmf")
    assert Decimal(verdict["energy_wh"]) * 1000 == session["energy_mwh"]
    assert stack.json("audit")["ok"]


def test_mistakes_and_silence_are_explained(stack):
    stack.enrol(Device())
    stack.run("device", "add", "away", "--kind", "charger", "--point", "away")
    assert "may or may not" in stack.run("charger", "stop", "away", "--timeout", 1, status=1).stderr
    for words, message in (
        (("stop", "office"), "not a charger"),
        (("limit", "away", "nan"), "from 0 to 80 A"),
        (("schedule", "away", "23:00=16"), "UTC offset"),
    ):
        assert message in stack.run("charger", *words, status=2).stderr
