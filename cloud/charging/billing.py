"""The contract that settles a session from its readings and the schedules that were obeyed."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..ledger import contracts, points
from ..ledger.bookmarks import Bookmark
from ..ledger.filings import Past
from ..ledger.store import Ledger
from ..ledger.tables import count_entries
from ..records.filings import FOREVER
from ..records.filings.charging import Bill, BillLine, ChargingTerms, Outlet, Stay, Step
from ..records.filings.ocpp import Report
from ..records.filings.site import Imported
from . import bookings, charges, control, costs, curves, stays, timetable
from .charge import Charge

_QUARTER_S = 900
_EARLY_GUEST_S = 900
_LONGEST_STAY_S = 25 * 3600


class _Slot(NamedTuple):
    start: int
    mwh: int
    inside_mwh: int
    stay: Stay | None


def catch_up(ledger: Ledger) -> None:
    """A later session of the same stay can change an earlier one's discount."""
    past = Past(ledger.connection, count_entries(ledger.connection))
    if not (names := [outlet.subject for outlet in past.current(Outlet)]):
        return
    bookmark = Bookmark(ledger.connection, "billing")
    news_s = min(bookmark.news_since_s(names, (Imported, Report, ChargingTerms)), int(ledger.now()))
    for point in names:
        for charge in charges.of_point(past, point, max(news_s - _LONGEST_STAY_S, 0), FOREVER):
            bill = compute(past, charge)
            if bill and contracts.is_news(past, bill):
                with ledger.writing() as writer:
                    if fresh := _again(writer.past(), bill):
                        contracts.revise(writer, fresh)
    bookmark.move_to(past.before)


def compute(past: Past, charge: Charge) -> Bill | None:
    terms = curves.terms(past, charge.start)
    admitted = past.all(Outlet, charge.point, 0, charge.marks[-1].time + 1)
    if not (charge.ended and charge.source and terms and admitted and admitted[-1].substation):
        return None
    w_per_a = admitted[-1].w_per_a
    slots = _slots(past, charge, w_per_a)
    kept = {
        stay.start: _keeps_discount(past, stay, w_per_a, terms)
        for stay in {slot.stay for slot in slots if slot.stay}
    }
    mwh_by_line = Counter[tuple[str, bool]]()
    for slot in slots:
        discounted_mwh = slot.inside_mwh if slot.stay and kept[slot.stay.start] else 0
        mwh_by_line[terms.tariff.text_at(slot.start), True] += discounted_mwh
        mwh_by_line[terms.tariff.text_at(slot.start), False] += slot.mwh - discounted_mwh
    lines = [BillLine(*key, mwh) for key, mwh in sorted(mwh_by_line.items()) if mwh]
    account, fee = _payer(past, charge)
    total, saving = costs.total_and_saving(lines, terms.discount_pct, fee, terms.currency)
    return Bill(
        time=0,
        subject=str(charge.position),
        start=charge.start,
        end=max(charge.marks[-1].time, charge.start + 1),
        point=charge.point,
        account=account,
        evidence=charge.evidence,
        source=charge.source,
        lines=lines,
        inside_mwh=sum(slot.inside_mwh for slot in slots),
        discount_pct=terms.discount_pct,
        fee_per_kwh=fee,
        currency=terms.currency,
        saving=saving,
        total=total,
    )


def check(past: Past, filed: Bill) -> None:
    contracts.confirm(past, filed, _again(past, filed))


def latest(past: Past, account: str | None, below: int, limit: int | None) -> Iterator[Bill]:
    """Yield bills' latest revisions, newest session first."""
    found = past.connection.execute(
        "SELECT max(position) FROM filings WHERE type = 'bill'"
        " AND (CASE type WHEN 'bill' THEN subject::bigint END) < %(below)s"
        " AND (%(all)s OR body ->> 'account' = %(account)s) GROUP BY subject"
        " ORDER BY subject::bigint DESC LIMIT %(limit)s",
        {"below": below, "all": account is None, "account": account, "limit": limit},
    )
    return filter(None, (past.at(Bill, position) for (position,) in found))


def _again(past: Past, bill: Bill) -> Bill | None:
    found = charges.of_point(past, bill.point, bill.start, bill.end)
    return next((compute(past, c) for c in found if str(c.position) == bill.subject), None)


def _payer(past: Past, charge: Charge) -> tuple[str, str]:
    """A booking pays if the vehicle came in its time, unless a card says that it was another's."""
    for booking in bookings.standing(
        past, charge.point, charge.start, charge.start + _EARLY_GUEST_S
    ):
        if charge.account in (None, booking.account) and charge.marks[-1].time > booking.start:
            return booking.account, booking.fee_per_kwh
    owner = points.owner(past, charge.point, charge.start, charge.start + 1)
    return charge.account or owner or "", "0"


def _slots(past: Past, charge: Charge, w_per_a: int) -> list[_Slot]:
    """Energy is inside the schedule up to what that allowed in the same quarter hour."""
    start, end = charge.start, max(charge.marks[-1].time, charge.start + 1)
    held = [one.filing for one in stays.standing(past, charge.point, start, end)]
    obeyed = control.obeyed_in(past, charge.point, start, end)
    edges = [start, *range(start + _QUARTER_S - start % _QUARTER_S, end, _QUARTER_S), end]
    slots = []
    for (since, until), mwh in zip(
        pairwise(edges), charges.mwh_between(charge, edges), strict=True
    ):
        planned = (
            s for s in held if s.cause == stays.ROUTINE and s.start < until and since < s.end
        )
        stay = next(planned, None)
        allowed = _scheduled_mwh(obeyed, w_per_a, stay, held, (since, until)) if stay else 0
        slots.append(_Slot(since, mwh, min(mwh, allowed), stay))
    return slots


def _keeps_discount(past: Past, stay: Stay, w_per_a: int, terms: ChargingTerms) -> bool:
    point, period = stay.subject, (stay.start, stay.end)
    inside_mwh = sum(
        slot.inside_mwh
        for charge in charges.of_point(past, point, *period)
        for slot in _slots(past, charge, w_per_a)
        if slot.stay == stay
    )
    held = [one.filing for one in stays.standing(past, point, *period)]
    obeyed = control.obeyed_in(past, point, *period)
    scheduled_mwh = _scheduled_mwh(obeyed, w_per_a, stay, held, period)
    return costs.keeps_discount(inside_mwh, 1000 * stay.need_wh, scheduled_mwh, terms.tolerance_pct)


def _scheduled_mwh(
    obeyed: Sequence[Step], w_per_a: int, stay: Stay, held: Sequence[Stay], period: points.Period
) -> int:
    return sum(timetable.energy_mwh(obeyed, w_per_a, *part) for part in _own(stay, held, period))


def _own(stay: Stay, held: Sequence[Stay], period: points.Period) -> Iterator[points.Period]:
    """Yield the parts of a period that are the stay's, and no immediate charge's or guest's."""
    start, end = max(stay.start, period[0]), min(stay.end, period[1])
    for since, until in sorted((s.start, s.end) for s in held if s.cause != stays.ROUTINE):
        yield start, min(since, end)
        start = max(start, until)
    yield start, end
