"""The contract that settles a session from its readings and the schedules that were obeyed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

from ...common.spans import Period
from ...ledger import contracts, corrections
from ...ledger.contracts import Contract, Round, Task
from ...ledger.corrections import METERED
from ...ledger.history import Answer, History, SessionRecord
from ...metering.rules import energy, points, sessions
from ...metering.rules.session import Session
from ...records.filings import FOREVER
from ...records.filings.charging import (
    Bill,
    BillLine,
    Booking,
    ChargingTerms,
    Outlet,
    Reply,
    Schedule,
    Stay,
    Step,
)
from ...records.filings.ocpp import Connector, Report, Transaction
from ...records.filings.site import Imported, Ownership
from . import bookings, control, costs, stays, timetable

_CHARGER = "charger"
_QUARTER_S = 900
_EARLY_GUEST_S = 900
_LONGEST_STAY_S = 25 * 3600


class _Slot(NamedTuple):
    start: int
    mwh: int
    inside_mwh: int
    stay: Stay | None


def _due(now: Round) -> Iterator[Task]:
    """A later session of the same stay can change an earlier one's discount."""
    for point in charger_points(now.history):
        since = min(now.news_since_s([point]), now.now_s) - _LONGEST_STAY_S
        for session in sessions.of_point(now.history, point, max(since, 0), FOREVER):
            if session.ended:
                subject, period = str(session.position), _period(session)
                yield [partial(_bills, point=point, subject=subject, period=period)]


def charger_points(history: History) -> list[str]:
    filed = [*history.current(Outlet), *history.current(Connector)]
    return sorted({*history.points_of(_CHARGER), *(entry.subject for entry in filed)})


def obstacle(history: History, session: Session) -> str | None:
    """Say why a session that has ended gets no bill."""
    if session.source is None:
        return "unsound_session" if session.marks[-1].time > session.start else "lost_session"
    if history.in_force(ChargingTerms, "", session.start) is None:
        return "no_terms"
    if corrections.is_first_edition(history) and _outlet(history, session) is None:
        return "not_admitted"
    return None


def _outlet(history: History, session: Session) -> Outlet | None:
    admitted = history.all(Outlet, session.point, 0, session.marks[-1].time + 1)
    return admitted[-1] if admitted and admitted[-1].substation else None


def compute(history: History, session: Session) -> Bill | None:
    terms = history.in_force(ChargingTerms, "", session.start)
    if not (session.ended and session.source and terms) or obstacle(history, session):
        return None
    outlet = _outlet(history, session)
    w_per_a = outlet.w_per_a if outlet else 0
    slots = _slots(history, session, w_per_a)
    kept = {
        stay.start: _keeps_discount(history, stay, w_per_a, terms)
        for stay in {slot.stay for slot in slots if slot.stay}
    }
    mwh_by_line = Counter[tuple[str, bool]]()
    for slot in slots:
        discounted_mwh = slot.inside_mwh if slot.stay and kept[slot.stay.start] else 0
        mwh_by_line[terms.tariff.text_at(slot.start), True] += discounted_mwh
        mwh_by_line[terms.tariff.text_at(slot.start), False] += slot.mwh - discounted_mwh
    lines = [BillLine(*key, mwh) for key, mwh in sorted(mwh_by_line.items()) if mwh]
    account, fee = _payer(history, session)
    total, saving = costs.total_and_saving(lines, terms.discount_pct, fee, terms.currency)
    return Bill(
        time=0,
        subject=str(session.position),
        start=session.start,
        end=_period(session)[1],
        point=session.point,
        account=account,
        evidence=session.evidence,
        source=session.source,
        lines=lines,
        inside_mwh=sum(slot.inside_mwh for slot in slots),
        discount_pct=terms.discount_pct,
        fee_per_kwh=fee,
        currency=terms.currency,
        saving=saving,
        total=total,
    )


def check(history: History, filed: Bill) -> None:
    again = _bills(history, filed.point, filed.subject, (filed.start, filed.end))
    contracts.confirm(history, filed, again[0] if again else None)


def _bills(history: History, point: str, subject: str, period: Period) -> list[Bill]:
    """Return the bill of one session, if it has one."""
    for session in sessions.of_point(history, point, *period):
        if str(session.position) == subject and (bill := compute(history, session)):
            return [bill]
    return []


def _period(session: Session) -> Period:
    return session.start, max(session.marks[-1].time, session.start + 1)


def _payer(history: History, session: Session) -> tuple[str, str]:
    """A booking pays if the vehicle came in its time, unless a card says that it was another's."""
    for booking in bookings.in_period(
        history, session.point, session.start, session.start + _EARLY_GUEST_S
    ):
        if session.account in (None, booking.account) and session.marks[-1].time > booking.start:
            return booking.account, booking.fee_per_kwh
    owner = points.owner(history, session.point, session.start, session.start + 1)
    return session.account or owner or "", "0"


def _slots(history: History, session: Session, w_per_a: int) -> list[_Slot]:
    """Energy is inside the schedule up to what that allowed in the same quarter hour."""
    start, end = _period(session)
    held = [filed.filing for filed in stays.declared(history, session.point, start, end)]
    obeyed = control.obeyed_in(history, session.point, start, end)
    edges = [start, *range(start + _QUARTER_S - start % _QUARTER_S, end, _QUARTER_S), end]
    slots = []
    for (since, until), mwh in zip(pairwise(edges), energy.of_session(session, edges), strict=True):
        planned = (
            s for s in held if s.cause == stays.ROUTINE and s.start < until and since < s.end
        )
        stay = next(planned, None)
        allowed = _scheduled_mwh(obeyed, w_per_a, stay, held, (since, until)) if stay else 0
        slots.append(_Slot(since, mwh, min(mwh, allowed), stay))
    return slots


def _keeps_discount(history: History, stay: Stay, w_per_a: int, terms: ChargingTerms) -> bool:
    point, period = stay.subject, (stay.start, stay.end)
    inside_mwh = sum(
        slot.inside_mwh
        for session in sessions.of_point(history, point, *period)
        for slot in _slots(history, session, w_per_a)
        if slot.stay == stay
    )
    held = [filed.filing for filed in stays.declared(history, point, *period)]
    obeyed = control.obeyed_in(history, point, *period)
    scheduled_mwh = _scheduled_mwh(obeyed, w_per_a, stay, held, period)
    return costs.keeps_discount(inside_mwh, 1000 * stay.need_wh, scheduled_mwh, terms.tolerance_pct)


def _scheduled_mwh(
    obeyed: Sequence[Step], w_per_a: int, stay: Stay, held: Sequence[Stay], period: Period
) -> int:
    return sum(timetable.energy_mwh(obeyed, w_per_a, *part) for part in _own(stay, held, period))


def _own(stay: Stay, held: Sequence[Stay], period: Period) -> Iterator[Period]:
    """Yield the parts of a period that are the stay's, and no immediate charge's or guest's."""
    start, end = max(stay.start, period[0]), min(stay.end, period[1])
    for since, until in sorted((s.start, s.end) for s in held if s.cause != stays.ROUTINE):
        yield start, min(since, end)
        start = max(start, until)
    yield start, end


CONTRACT = Contract(
    "billing",
    {Bill: check},
    reads=(
        ChargingTerms,
        Outlet,
        Ownership,
        Booking,
        Stay,
        Schedule,
        Reply,
        Answer,
        *METERED,
        SessionRecord,
        Imported,
        Connector,
        Transaction,
        Report,
    ),
    due=_due,
)
