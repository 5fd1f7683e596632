"""Chargers on one substation, with a clock that the test moves. They obey at once, if reachable."""

from dataclasses import replace
from datetime import UTC, datetime
from itertools import count

from gtime.charging import overview, queries
from gtime.charging.coordinator import Coordinator
from gtime.charging.rules import billing, timetable
from gtime.fleet import enrolment
from gtime.ledger import runner
from gtime.records.filings.charging import Outlet, Routine, Schedule, Substation, Window
from gtime.records.filings.site import Ownership
from tests.support.outsider import Device

EVENING = int(datetime(2026, 6, 30, 20, tzinfo=UTC).timestamp())
HOUR = 3600


class Street:
    def __init__(self, bench, limit_w, now=EVENING - HOUR):
        self.bench, self.now, self.chargers, self.unreachable = bench, now, {}, set()
        self.ledger = replace(bench.ledger, now=lambda: self.now)
        self.history = self.ledger.history()
        self.coordinator = Coordinator(self.ledger, bench.home.credentials(), count(1).__next__)
        self.limit(limit_w)

    def file(self, *filings):
        with self.ledger.writing() as writer:
            for filing in filings:
                writer.file(filing)

    def limit(self, watts):
        self.file(Substation(time=0, subject="street", limit_w=[watts] * 24, zone="UTC"))

    def admit(self, point, owner=None, amperes=32, phases=1):
        terms = {"max_ma": amperes * 1000, "phases": phases, "volts": 230, "safe_ma": 0}
        self.file(Outlet(time=0, subject=point, substation="street", **terms))
        if owner:
            self.file(Ownership(time=0, subject=point, owner=owner))

    def charger(self, point, owner=None, **rating):
        device = Device(point)
        applicant = enrolment.Applicant(point, "charger", device.public_key, (point,))
        enrolment.enrol(self.bench.ledger, [applicant])
        self.admit(point, owner, **rating)
        self.chargers[point] = Charger(self, device)
        return self.chargers[point]

    def routine(self, point, owner, need_wh, hours=(20, 4)):
        windows = [Window(day, *(round(60 * hour) for hour in hours)) for day in range(7)]
        week = {"windows": windows, "need_wh": need_wh, "vehicle": "car", "coordinated": True}
        self.file(Routine(time=0, subject=point, account=owner, **week))

    def settle(self, rounds=3):
        """Let plans and answers go to and fro."""
        for _ in range(rounds):
            self.coordinator.step()
            for point, charger in self.chargers.items():
                if point not in self.unreachable:
                    charger.obey()
            self.now += timetable.GUARD_S + 1

    def visits(self, point):
        return overview.of_charger(
            self.history, self.history.latest(Outlet, point), self.now, str
        ).visits

    def bills(self):
        runner.run(self.ledger, billing.CONTRACT)
        return [
            filed.filing for filed in queries.bills(self.history, None, self.history.before, None)
        ]


class Charger:
    def __init__(self, street, device):
        self.street, self.device = street, device
        self.schedule, self.mwh, self.began = None, 0, None

    def send(self, **fields):
        self.street.bench.send(
            self.device, self.device.record(self.mwh, 0, self.street.now, **fields)
        )

    def obey(self):
        latest = self.street.history.latest(Schedule, self.device.point)
        if latest != self.schedule:
            self.schedule = latest
            self.send(kind=1, detail={0: 5, 1: latest.number, 2: "done"})

    def plug_in(self):
        self.began = self.device.sequence
        self.send(kind=2, detail={0: 0, 1: self.began})

    def unplug(self):
        self.send(kind=2, detail={0: 1, 1: self.began})

    def allowed_mwh(self, start, end, w_per_a=230):
        return timetable.energy_mwh(self.schedule.steps, w_per_a, start, end)

    def charge_until(self, end, share=1, extra_mwh=0):
        """Take a share of what the schedule allows, with a reading each quarter hour."""
        while (now := self.street.now) < end:
            self.street.now = min(end, now + 900 - now % 900)
            self.mwh += int(share * self.allowed_mwh(now, self.street.now)) + extra_mwh
            self.send()
