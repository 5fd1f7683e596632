"""Other makers' chargers under a substation's limit, over real WebSockets."""

import time
from contextlib import ExitStack

import pytest

from gtime.alerts import queries as alerts
from gtime.charging.rules import curves, timetable
from gtime.ocpp import system
from gtime.records.filings.charging import Reply, Schedule, Step
from gtime.records.filings.site import Site
from tests.support.ocpp import VERSIONS, Charger, limits, until
from tests.support.street import HOUR, Street


class Lot(Street):
    """Its clock follows the real one, which the central system uses, by the guard's length."""

    def __init__(self, web, cleanup, limit_w):
        super().__init__(web.bench, limit_w, int(time.time()))
        # Stays are declared at 06:00, so take a zone in which that is hours away.
        self.offset_h = 10 - self.now % 86_400 // HOUR if self.now % 86_400 < 22 * HOUR else -12
        self.file(Site(time=0, zone=f"Etc/GMT{-self.offset_h:+d}", simulated=False))
        self.web, self.cleanup, self.stations, self.profiles = web, cleanup, {}, {}

    def station(self, name, version, **rating):
        self.stations[name] = self.cleanup.enter_context(Charger.added(self.web, name, version))
        self.stations[name].boot()
        self.admit(name, name, **rating)
        return self.stations[name]

    def round(self):
        self.now = int(time.time()) + timetable.GUARD_S + 2
        self.coordinator.step()
        for name, station in self.stations.items():
            until(lambda name=name: self._answered(name))
            while not station.orders.empty():
                steps = limits(station.order()[1])
                self.profiles[name] = [Step(at, round(1000 * amperes)) for at, amperes in steps]

    def _answered(self, name):
        reply = self.history.latest(Reply, name)
        return reply and reply.number == self.history.latest(Schedule, name).number

    def amperes(self, name, at=None):
        at = at or self.now + 60
        return timetable.highest_ma(self.profiles[name], at, at + 1) / 1000

    def kwh(self, name, w_per_a):
        return timetable.energy_mwh(self.profiles[name], w_per_a, 0, self.now + 12 * HOUR) / 1e6

    def stay(self, name, need_wh, hours):
        """Declare a stay that starts in ten minutes or so, and return its start."""
        start = self.now + 900 - self.now % 300
        hour = (start / HOUR + self.offset_h) % 24
        self.routine(name, name, need_wh, (hour, (hour + hours) % 24))
        return start


@pytest.fixture
def lot(web, monkeypatch):
    monkeypatch.setattr(system, "POLL_S", 0.02)
    with ExitStack() as cleanup:
        yield lambda limit_w: Lot(web, cleanup, limit_w)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_charger_that_accepts_and_disobeys_is_budgeted_as_measured(lot, bench, version):
    site = lot(32 * 230)
    rogue, honest = site.station("rogue", version, amperes=6), site.station("honest", version)
    for station in (rogue, honest):
        station.start(0)
    for _ in range(2):
        site.round()
    assert (site.amperes("rogue"), site.amperes("honest")) == (6, 26)
    rogue.meter(10, amperes=16)
    site.round()
    assert site.amperes("honest") == 16
    (alert,) = alerts.firing(bench.ledger.connection)
    assert (alert["name"], alert["subject"]) == ("disobedient_charger", "rogue")
    rogue.meter(20, amperes=0)
    for _ in range(2):
        site.round()
    assert site.amperes("honest") == 26
    assert alerts.firing(bench.ledger.connection) == []


def test_two_cars_get_one_joint_plan(lot):
    site = lot(11_040)
    for name, version in zip("ab", VERSIONS, strict=True):
        site.station(name, version, amperes=16, phases=3)
        start = site.stay(name, 22_000, 8)
    site.file(curves.checked("price", start, HOUR, [3, 3, 3, 1, 1, 3, 3, 3]))
    site.round()
    assert min(site.kwh(name, 690) for name in "ab") >= 22
    instants = {step.start for steps in site.profiles.values() for step in steps}
    assert max(site.amperes("a", at) + site.amperes("b", at) for at in instants) == 16


def test_flat_out_with_the_shortfall_told_and_a_receipt_that_says_unsigned(lot, web, bench):
    bench.cli("charge", "terms", "--currency", "EUR", "--price", "0.30", "--from", "2026-01-01")
    site = lot(50_000)
    station = site.station("a", VERSIONS[0])
    site.stay("a", 26_000, 2)
    site.round()
    assert site.kwh("a", 230) == pytest.approx(7.36 * 2, abs=0.07)
    assert site.visits("a")[-1].shortfall_wh == pytest.approx(26_000 - 14_720, abs=70)

    station.start(1000, site.now - 600)
    station.stop(3000, site.now - 60)
    (bill,) = site.bills()
    web.account("a")
    receipt = web.call("a", "GET", f"charging/sessions/{bill.subject}/receipt").content
    result = web.call(None, "POST", "verify", content=receipt).json()["result"]
    assert (result["energy_mwh"], result["source"], result["total"]) == (2e6, "imported", "0.60")
    assert bench.cli("audit", "--replay")["ok"]
