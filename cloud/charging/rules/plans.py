"""The contract that plans substations together, and checks a plan afterwards."""

from collections.abc import Mapping, Sequence

from ...ledger.contracts import BreachError, Contract
from ...ledger.history import History
from ...planning import planner
from ...records.filings import FOREVER
from ...records.filings.charging import Allotment, ChargingPlan, Outlet, Stay, Step, Substation
from . import curves, layout, outlets, situation, stays, timetable
from .layout import Job, Jobs
from .situation import Situation
from .timetable import MIN_MA, TICK_S, TICKS

TOLERANCE_PCT = 5
"""Several plans may be equally good, and whole amperes fit one a little better than another."""


def make(history: History, changed: Sequence[Situation], others_w: list[int]) -> list[ChargingPlan]:
    """Plan some substations jointly, around the load of the others."""
    first = changed[0].first
    jobs = {situation.substation.subject: _jobs(situation) for situation in changed}
    rooms = {
        situation.substation.subject: _room_w(situation.limit_w, situation.reserved_w)
        for situation in changed
    }
    limits = {name: layout.room_to_coordinate_w(rooms[name], jobs[name]) for name in jobs}
    fleet = {
        key: charger
        for name in jobs
        for key, charger in layout.chargers(limits[name], jobs[name]).items()
    }
    shares = {name: [0] * TICKS for name in jobs}
    if fleet:
        need_wh = sum(charger.need_wh for charger in fleet.values())
        others_wh = [watts * TICK_S // 3600 for watts in others_w]
        target = curves.target_wh(history, first, _capacity_wh(limits, fleet), need_wh, others_wh)
        for key, wh in planner.solve(
            layout.SLOT_MINUTES, target, limits, fleet
        ).schedule_wh.items():
            name = fleet[key].substation
            shares[name] = list(map(sum, zip(shares[name], wh, strict=True)))
    return [
        ChargingPlan(
            time=situation.now_s,
            subject=name,
            start=first,
            end=first + TICKS * TICK_S,
            cause=situation.cause,
            reserved_w=situation.reserved_w,
            target_wh=shares[name],
            allotments=_allot(first, rooms[name], jobs[name], shares[name]),
        )
        for name, situation in zip(jobs, changed, strict=True)
    ]


def check(history: History, filed: ChargingPlan) -> None:
    """Check every constraint exactly, and both goals against a new solution."""
    substation = history.latest(Substation, filed.subject)
    if substation is None or filed.start % TICK_S:
        raise BreachError("it is for no substation")
    room_w = _room_w(outlets.limits_w(substation, filed.start), filed.reserved_w)
    jobs = {
        str(allotment.stay): _job_of(history, filed, allotment) for allotment in filed.allotments
    }
    load_mw = [0] * TICKS
    for allotment in filed.allotments:
        job = jobs[str(allotment.stay)]
        ticks = set(job.ticks)
        for tick, current_ma in enumerate(timetable.levels(allotment.steps, filed.start)):
            if current_ma and not (MIN_MA <= current_ma <= job.outlet.max_ma and tick in ticks):
                raise BreachError(
                    f"it gives {allotment.point!r} a current or a time that it cannot take"
                )
            load_mw[tick] += current_ma * job.outlet.w_per_a
    if any(mw > 1000 * watts for mw, watts in zip(load_mw, room_w, strict=True)):
        raise BreachError("it passes the substation's limit")
    again = _allot(filed.start, room_w, jobs, filed.target_wh)
    theirs, ours = (_goals(filed, jobs, allotments) for allotments in (filed.allotments, again))
    slack_wh = ours[0] * TOLERANCE_PCT // 100
    if any(reached < possible - slack_wh for reached, possible in zip(theirs, ours, strict=True)):
        raise BreachError("it delivers less than it could, or less of it under the curve")


def _goals(plan: ChargingPlan, jobs: Jobs, allotments: list[Allotment]) -> tuple[int, int]:
    delivered_wh, load_wh = 0, [0] * TICKS
    for allotment in allotments:
        job = jobs[str(allotment.stay)]
        w_per_a = job.outlet.w_per_a
        delivered_wh += min(
            allotment.need_wh, timetable.energy_mwh(allotment.steps, w_per_a, 0, FOREVER) // 1000
        )
        for tick, ma in enumerate(
            timetable.levels(allotment.steps, plan.start) if job.coordinated else ()
        ):
            load_wh[tick] += ma * w_per_a * TICK_S // 3_600_000
    return delivered_wh, sum(map(min, load_wh, plan.target_wh))


def _job_of(history: History, plan: ChargingPlan, allotment: Allotment) -> Job:
    outlet = outlets.find(history, allotment.point)
    held = {
        filed.position: filed.filing
        for filed in stays.declared(history, allotment.point, plan.time, plan.end)
    }
    stay: Stay | None = held.get(allotment.stay)
    if (
        not outlet
        or outlet.substation != plan.subject
        or not stay
        or allotment.need_wh > stay.need_wh
    ):
        raise BreachError(f"nobody declared what it gives {allotment.point!r}")
    ticks = situation.ticks_for(stay, list(held.values()), plan.start)
    return Job(outlet, allotment.need_wh, ticks, stay.cause == stays.ROUTINE)


def _jobs(known: Situation) -> Jobs:
    return {
        str(need.stay.position): Job(
            need.outlet, need.left_wh, need.ticks, need.stay.filing.cause == stays.ROUTINE
        )
        for need in known.needs
    }


def _room_w(limit_w: list[int], reserved_w: list[int]) -> list[int]:
    return [max(0, limit - reserved) for limit, reserved in zip(limit_w, reserved_w, strict=True)]


def _allot(first: int, room_w: list[int], jobs: Jobs, target_wh: list[int]) -> list[Allotment]:
    currents = layout.currents_ma(room_w, jobs, target_wh)
    return [
        Allotment(job.outlet.subject, int(key), job.need_wh, _steps(first, currents[key]))
        for key, job in jobs.items()
    ]


def _steps(first: int, currents_ma: list[int]) -> list[Step]:
    return timetable.steps_of(first, currents_ma)[1:]


def _capacity_wh(
    limit_w: Mapping[str, list[int]], fleet: Mapping[str, planner.Charger]
) -> list[int]:
    plugged_w = {name: [0] * TICKS for name in limit_w}
    for charger in fleet.values():
        for tick in charger.slots:
            plugged_w[charger.substation][tick] += charger.max_w
    each = (map(min, plugged_w[name], limit_w[name]) for name in limit_w)
    return [sum(watts) * TICK_S // 3600 for watts in zip(*each, strict=True)]


CONTRACT = Contract("plans", {ChargingPlan: check}, reads=(Substation, Outlet, Stay))
