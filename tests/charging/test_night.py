"""Three chargers on the real firmware and broker, through a night in the bench's own time.

The night lasts 90 minutes, times GTIME_NIGHT_SCALE; `make night` gives it nine hours.
"""

import os
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from gtime.charging import coordinator
from gtime.demo import scene
from gtime.demo.board import VirtualBoard
from gtime.fleet import broker
from gtime.stack import database
from tests.support.installation import deliver
from tests.support.servers import eventually
from tests.support.street import EVENING, HOUR, Street

pytestmark = pytest.mark.slow
LIMIT_MA = 25_000
START = EVENING + 3 * HOUR + 1200
SCALE = int(os.environ.get("GTIME_NIGHT_SCALE", "1"))
NEEDS_WH = {"a": 3000 * SCALE, "b": 2000 * SCALE, "c": 600 * SCALE}


class Night:
    def __init__(self, street, boards, client):
        self.street, self.boards, self.client = street, boards, client
        self.draws, self.status = [], {}

    def run(self, milliseconds, **requests):
        for name, board in self.boards.items():
            board.send(run_ms=milliseconds, **requests.get(name, {}))
        for name, board in self.boards.items():
            self.status[name] = status = board.receive()
            self.draws += [(row[0], name, row[-1]) for row in status["trace"]]
        self.street.now += milliseconds / 1000

    def until(self, minute, connected=True):
        while self.street.now < START + 60 * (min(minute, 10) + max(minute - 10, 0) * SCALE):
            commands = self.street.coordinator.step() if connected else []
            for topic, command in commands:
                self.client.publish(topic, command, qos=1)
            for _ in range(20):
                time.sleep(0.01 * connected)
                self.run(250)
            if connected:
                eventually(self.is_level, pause=0.02)
            self.run(25_000 if commands else 55_000)

    def is_level(self):
        """The bench's time must not run away from a slow machine's network."""
        self.run(250)
        return all(
            s["online"] and s["receipted"] == s["next_sequence"] for s in self.status.values()
        )

    def peak_ma(self):
        drawing, peak = {}, 0
        for _, name, current_ma in sorted(self.draws, key=lambda row: (row[0], -row[2])):
            drawing[name] = current_ma
            peak = max(peak, sum(drawing.values()))
        return peak


def test_chargers_follow_the_plan_through_an_outage_and_are_billed_to_the_wh(embedded):
    stack = embedded.up()
    stack.run("charge", "terms", "--currency", "EUR", "--price", "0.30", "--from", "2026-01-01")
    with ExitStack() as cleanup:
        ledger = cleanup.enter_context(database.connect(stack.home, stack.endpoints["database"]))
        ledger.connection.execute("SELECT pg_advisory_lock(%s)", [coordinator.LOCK])
        street = Street(
            SimpleNamespace(ledger=ledger, home=stack.home), LIMIT_MA * 230 // 1000, START
        )
        boards = {}
        for name, need_wh in NEEDS_WH.items():
            settings = scene.Garage(name, (name,)).settings(900)
            settings["board"]["sample_rate_hz"] = 1000
            folder = stack.virtual_meter(name, settings, kind="charger")
            boards[name] = cleanup.enter_context(VirtualBoard(folder))
            boards[name].request(set={"tick_ms": 20, "follows_in_ms": 5000})
            boards[name].set_clock(START * 1000)
            street.admit(name, name)
            street.routine(name, name, need_wh, (23.5, 1.5 * SCALE - 0.5))
        night = Night(street, boards, cleanup.enter_context(broker.connect(stack.home.broker())))
        night.until(5)
        night.run(0, **{name: {"set": {"vehicle": "auto"}} for name in boards})
        night.until(25)

        (link,) = stack.services("broker")
        link.suspend()
        cleanup.callback(link.resume)
        night.until(35, connected=False)
        night.run(0, a={"set": {"power": False}})
        night.until(45, connected=False)
        link.resume()
        night.run(0, a={"set": {"power": True}})
        for _ in range(2):
            night.run(5000, a={"time_ms": round(street.now * 1000)})
        night.until(101)
        night.run(2000, **{name: {"set": {"vehicle": "A"}} for name in boards})

        assert LIMIT_MA // 2 < night.peak_ma() <= LIMIT_MA
        registers = {name: deliver(board)["registers"][name][0] for name, board in boards.items()}
        bills = {bill.point: bill for bill in street.bills()}
        for name, need_wh in NEEDS_WH.items():
            assert sum(line.mwh for line in bills[name].lines) == registers[name]
            assert 0.95 * need_wh <= night.status[name]["stored_wh"] <= 1.1 * need_wh + 150
            assert bills[name].saving != "0.00"
    assert stack.json("audit", "--replay")["ok"]
