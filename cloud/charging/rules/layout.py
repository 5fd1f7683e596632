"""From a substation's open needs to a current for each five minutes. No database."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ...planning import planner, wire
from ...planning.currents import Car
from ...records.filings.charging import Outlet
from .timetable import MIN_MA, TICK_S, TICKS

SLOT_MINUTES = TICK_S // 60


@dataclass(frozen=True)
class Job:
    outlet: Outlet
    need_wh: int
    ticks: Sequence[int]
    coordinated: bool

    @property
    def max_w(self) -> int:
        return self.outlet.max_ma * self.outlet.w_per_a // 1000


Jobs = Mapping[str, Job]
Currents = dict[str, list[int]]


def room_to_coordinate_w(room_w: list[int], jobs: Jobs) -> list[int]:
    return _less(room_w, jobs, _immediate(room_w, jobs))


def chargers(room_w: list[int], jobs: Jobs) -> dict[str, planner.Charger]:
    """Leave out the ticks with no room for the least current that a vehicle takes."""
    return {
        name: planner.Charger(
            job.outlet.substation,
            job.max_w,
            job.need_wh,
            [tick for tick in job.ticks if 1000 * room_w[tick] >= MIN_MA * job.outlet.w_per_a],
        )
        for name, job in jobs.items()
        if job.coordinated
    }


def currents_ma(room_w: list[int], jobs: Jobs, target_wh: list[int]) -> Currents:
    """Serve immediate needs, then coordinated ones. Immediate charges share what is left over."""
    currents = _immediate(room_w, jobs)
    left_w = _less(room_w, jobs, currents)
    if fleet := chargers(left_w, jobs):
        limits = {charger.substation: left_w for charger in fleet.values()}
        planned = planner.solve(SLOT_MINUTES, target_wh, limits, fleet).schedule_wh
        currents |= wire.lay(left_w, {name: _car(jobs[name], wh) for name, wh in planned.items()})
    beyond = {}
    for name, job in jobs.items():
        if not job.coordinated:
            done = max((tick for tick in job.ticks if currents[name][tick]), default=-1)
            later = [tick for tick in job.ticks if tick > done]
            beyond[name] = Job(job.outlet, job.max_w * len(later) * TICK_S // 3600, later, False)
    for name, more in _immediate(_less(room_w, jobs, currents), beyond).items():
        currents[name] = list(map(max, currents[name], more))
    return currents


def _immediate(room_w: list[int], jobs: Jobs) -> Currents:
    cars = {name: _car(job, _at_once(job)) for name, job in jobs.items() if not job.coordinated}
    return wire.earliest(room_w, cars) if cars else {}


def _at_once(job: Job) -> list[int]:
    wh = [0] * TICKS
    for tick in job.ticks[:1]:
        wh[tick] = job.need_wh
    return wh


def _car(job: Job, wh: list[int]) -> Car:
    return Car(wh, job.outlet.w_per_a, job.outlet.max_ma, job.ticks)


def _less(room_w: list[int], jobs: Jobs, currents: Currents) -> list[int]:
    left_mw = [1000 * watts for watts in room_w]
    for name, series in currents.items():
        w_per_a = jobs[name].outlet.w_per_a
        left_mw = [mw - ma * w_per_a for mw, ma in zip(left_mw, series, strict=True)]
    return [max(mw, 0) // 1000 for mw in left_mw]
