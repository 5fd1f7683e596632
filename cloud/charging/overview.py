"""What drivers, the distributor and the dispatcher are shown."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from ..common import money
from ..ledger import lineage
from ..ledger.database_history import DatabaseHistory
from ..ledger.history import Filed
from ..ledger.lineage import Cause
from ..metering.rules import sessions
from ..origin.rules import coverage
from ..origin.rules.production import SOLAR
from ..records.filings import FOREVER
from ..records.filings.charging import Bill, ChargingPlan, Opening, Outlet, Routine, Step
from . import coordinator, queries
from .rules import billing, bookings, control, stays, timetable
from .rules.timetable import TICK_S, TICKS


@dataclass(frozen=True)
class Visit:
    start: int
    end: int
    cause: str
    need_wh: int
    shortfall_wh: int | None
    """None until it is planned."""
    steps: list[Step]


@dataclass(frozen=True)
class Charger:
    point: str
    w_per_a: int
    plugged_in: bool
    confirmed: bool
    """It has answered its latest schedule."""
    routine: Routine | None
    opening: Opening | None
    visits: list[Visit]


@dataclass(frozen=True)
class Revision:
    """Where a bill stands among those for its session."""

    id: int
    difference: str
    superseded_by: int | None
    causes: list[Cause]


@dataclass(frozen=True)
class Session:
    id: int
    bill: Bill
    energy_mwh: int
    solar_ppm: int | None
    """The share covered by cancelled solar certificates."""
    revision: Revision


@dataclass(frozen=True)
class Station:
    name: str
    chargers: int
    beyond_control: list[str]
    need_wh: int
    shortfall_wh: int
    start: int
    step_s: int
    limit_w: list[int]
    planned_w: list[int]
    reserved_w: list[int]


def of_charger(
    history: DatabaseHistory, outlet: Outlet, now_s: int, read_text: Callable[[str], str]
) -> Charger:
    """A guest's booking shows as taken time, without the guest."""
    point = outlet.subject
    plan = history.latest(ChargingPlan, outlet.substation)
    told = control.of_outlet(history, outlet, now_s, queries.draws(history.connection).get(point))
    allotted = {allotment.stay: allotment for allotment in plan.allotments} if plan else {}
    visits = []
    for held in stays.declared(history, point, now_s, now_s + TICKS * TICK_S):
        stay, planned = held.filing, allotted.get(held.position)
        shortfall = _shortfall_wh(planned.need_wh, planned.steps, outlet) if planned else None
        steps = planned.steps if planned else []
        visits.append(Visit(stay.start, stay.end, stay.cause, stay.need_wh, shortfall, steps))
    routine, opening = stays.routine(history, point, now_s), bookings.opening(history, point, now_s)
    return Charger(
        point,
        outlet.w_per_a,
        any(not session.ended for session in sessions.of_point(history, point, now_s, now_s + 1)),
        bool(told.last and told.last.obeyed),
        routine.filing if routine else None,
        replace(opening, where=read_text(opening.where)) if opening else None,
        sorted(visits, key=lambda visit: visit.start),
    )


def revision_of(history: DatabaseHistory, filed: Filed[Bill]) -> Revision:
    bill, line = filed.filing, lineage.of(history, filed, any_start=True)
    was, causes = "0", []
    if line.previous:
        was, entered = line.previous.filing.total, range(line.previous.position, filed.position)
        subjects, period = (bill.point, bill.subject), (bill.start, bill.end + 1)
        causes = lineage.causes(history, billing.CONTRACT.reads, subjects, period, entered)
    difference = money.difference(bill.total, was, bill.currency)
    return Revision(filed.position, difference, line.superseded_by, causes)


def of_session(history: DatabaseHistory, filed: Filed[Bill]) -> Session:
    bill = filed.filing
    mwh, solar_ppm = sum(line.mwh for line in bill.lines), None
    if mwh >= 1000 and bill.end - bill.start < (coverage.MAX_HOURS - 2) * 3600:
        covered = coverage.of_point(history, bill.point, bill.start, bill.end)
        if not covered.totals()["unknown_hours"]:
            solar_wh = sum(
                source.covered_wh for source in covered.sources if source.technology == SOLAR
            )
            solar_ppm = min(solar_wh * 10**9 // mwh, 10**6)
    return Session(int(bill.subject), bill, mwh, solar_ppm, revision_of(history, filed))


def of_fleet(history: DatabaseHistory, now_s: int) -> list[Station]:
    stations = []
    for situation in coordinator.situations(history, now_s):
        allotted = {a.stay: a for a in situation.plan.allotments} if situation.plan else {}
        planned = [
            (allotted[n.stay.position], n) for n in situation.needs if n.stay.position in allotted
        ]
        stations.append(
            Station(
                situation.substation.subject,
                len(situation.controls),
                [c.outlet.subject for c in situation.controls if c.is_beyond_control],
                sum(need.left_wh for need in situation.needs),
                sum(_shortfall_wh(a.need_wh, a.steps, need.outlet) for a, need in planned),
                situation.first,
                TICK_S,
                situation.limit_w,
                coordinator.planned_w(situation),
                situation.reserved_w,
            )
        )
    return stations


def _shortfall_wh(need_wh: int, steps: list[Step], outlet: Outlet) -> int:
    return max(0, need_wh - timetable.energy_mwh(steps, outlet.w_per_a, 0, FOREVER) // 1000)
