"""Power purchase agreements: their terms, their hourly deliveries and their statements."""

from dataclasses import dataclass, replace
from fractions import Fraction
from zoneinfo import ZoneInfo

from ...common import money
from ...errors import InputError
from ...inputs import names, times
from ...ledger import contracts
from ...ledger.contracts import Contract
from ...ledger.history import History
from ...metering.rules import points
from ...origin.rules import certificates, claims, supply
from ...records.filings.origin import (
    HOUR_S,
    MILLION,
    Agreement,
    Cancellation,
    Certificate,
    Invoice,
    Plant,
)
from ...records.filings.site import Ownership


@dataclass(frozen=True)
class Standing:
    terms: Agreement
    so_far: Invoice
    """The latest month of the term, up to the last whole hour."""
    statements: list[Invoice]


def find(history: History, name: str) -> Agreement:
    agreement = history.latest(Agreement, name)
    if agreement is None:
        raise InputError(f"There is no agreement {name[:80]!r}. See `gtime ppa list`.")
    return agreement


def check_terms(history: History, new: Agreement) -> None:
    """Raise unless it is a sound new agreement, or ends one early."""
    if old := history.latest(Agreement, new.subject):
        if replace(new, time=old.time, end=old.end) != old:
            raise InputError(f"There is already an agreement named {new.subject!r}.")
        if not max(old.start, new.time - new.time % HOUR_S) <= new.end < old.end:
            raise InputError("An agreement can only be ended early, and not in the past.")
        return
    names.check("name", new.subject)
    if new.end <= new.start:
        raise InputError("The term must end after it starts.")
    certificates.plant(history, new.plant)
    for point, account, role in (
        (new.plant, new.seller, "seller"),
        (new.point, new.buyer, "buyer"),
    ):
        if points.owner(history, point, new.start, new.start + HOUR_S) != account:
            raise InputError(
                f"{point!r} is not the {role}'s when the term starts. See `gtime point assign`."
            )
    if new.point == new.plant:
        raise InputError("A plant cannot supply its own point.")
    _check_unsold(history, new)


def party(history: History, point: str, start: int) -> str:
    """Return who sells or buys at a point, in a term that starts then."""
    if (owner := points.owner(history, point, start, start + HOUR_S)) is None:
        raise InputError(
            f"{point!r} has no owner when the term starts. "
            "Give it one with `gtime point assign`, with a --from no later than the term's."
        )
    return owner


def _check_unsold(history: History, new: Agreement) -> None:
    beside = [
        agreement
        for agreement in history.current(Agreement)
        if agreement.start < new.end and new.start < agreement.end
    ]
    for other in beside:
        if other.point == new.point:
            raise InputError(f"{new.point!r} is supplied under {other.subject!r} in that term.")
    sold = [agreement for agreement in (*beside, new) if agreement.plant == new.plant]
    for moment in {max(agreement.start, new.start) for agreement in sold}:
        if (
            sum(
                agreement.share_ppm or 0
                for agreement in sold
                if agreement.start <= moment < agreement.end
            )
            > MILLION
        ):
            raise InputError(f"That would sell more than 100 % of {new.plant!r}.")


def delivery(history: History, agreement: Agreement, hour: int) -> Cancellation | None:
    """Return the cancellation that brings an hour up to what the supply chain gave the buyer."""
    end = hour + HOUR_S
    due = supply.delivery_for(
        supply.by_hour(history, agreement.plant, hour, end).get(hour), agreement
    )
    issued = history.within(Certificate, agreement.plant, hour, end)
    if not issued or due is None or not due.covered_wh:
        return None
    book = claims.Book(history, issued[0].position)
    injected = due.covered_wh + (due.lost_wh or 0)
    covered = min(
        due.covered_wh
        - sum(
            cancellation.covered_wh for cancellation in _delivered(history, agreement, hour, end)
        ),
        claims.uncovered_wh(history, agreement.point, hour) or 0,
        book.holdings.of(agreement.seller) * due.covered_wh // injected,
    )
    if covered <= 0:
        return None
    moved = covered * injected // due.covered_wh
    fields = book.fields(agreement.point, agreement.seller, moved, "")
    return Cancellation(**fields, lost_wh=moved - covered, agreement=agreement.subject)


def check_cancellation(history: History, filed: Cancellation) -> None:
    if filed.agreement is None:
        claims.check(history, filed)
    else:
        contracts.confirm(
            history, filed, delivery(history, find(history, filed.agreement), filed.start)
        )


def month_of(agreement: Agreement, time: int) -> tuple[int, int]:
    zone = ZoneInfo(agreement.tariff.zone)
    start = times.floor(time, "month", zone)
    return start, times.following(start, "month", zone)


def invoice(history: History, agreement: Agreement, time: int, until: int | None = None) -> Invoice:
    """Return the statement of the month that a time is in; with `until`, of its hours so far."""
    start, end = month_of(agreement, time)
    first, last = max(start, agreement.start), min(end, agreement.end, until or end)
    hours = range(first + -first % HOUR_S, last, HOUR_S)
    supplies = supply.by_hour(history, agreement.plant, first, last + HOUR_S)
    cancelled = _delivered(history, agreement, first, last + HOUR_S)
    known = consumed = covered = delivered = lost = 0
    charge = Fraction()
    for hour in hours:
        due = supply.delivery_for(supplies.get(hour), agreement)
        if due is None or due.covered_wh is None:
            continue
        backed = [cancellation for cancellation in cancelled if cancellation.start == hour]
        hour_delivered = min(
            due.covered_wh, sum(cancellation.covered_wh for cancellation in backed)
        )
        hour_lost = min(due.lost_wh or 0, sum(cancellation.lost_wh for cancellation in backed))
        known += 1
        consumed += due.consumed_wh or 0
        covered += due.covered_wh
        delivered += hour_delivered
        lost += hour_lost
        billed_wh = hour_delivered + (hour_lost if agreement.buyer_pays_losses else 0)
        charge += agreement.tariff.mean(hour, hour + HOUR_S) * billed_wh / 1000
    owed = covered
    if agreement.monthly_wh is not None:
        owed = min(consumed, agreement.monthly_wh * known * HOUR_S // (end - start))
    shortfall = max(0, owed - delivered)
    energy_charge, credit = (
        money.rounded(amount, agreement.currency)
        for amount in (charge, Fraction(agreement.shortfall_price) * shortfall / 1000)
    )
    rested = sum(
        points.owner(history, agreement.point, hour, hour + HOUR_S) != agreement.buyer
        for hour in hours
        if supply.delivery_for(supplies.get(hour), agreement) is None
    )
    return Invoice(
        time=0,
        subject=agreement.subject,
        start=start,
        end=end,
        known_hours=known,
        unknown_hours=len(hours) - known - rested,
        consumed_wh=consumed,
        owed_wh=owed,
        delivered_wh=delivered,
        lost_wh=lost,
        shortfall_wh=shortfall,
        currency=agreement.currency,
        energy_charge=energy_charge,
        shortfall_credit=credit,
        total=money.rounded(Fraction(energy_charge) - Fraction(credit), agreement.currency),
    )


def check_invoice(history: History, filed: Invoice) -> None:
    contracts.confirm(history, filed, invoice(history, find(history, filed.subject), filed.start))


def compliance(history: History, agreement: Agreement, now_s: int) -> Standing:
    hour = now_s - now_s % HOUR_S
    so_far = invoice(history, agreement, max(agreement.start, min(hour, agreement.end) - 1), hour)
    return Standing(agreement, so_far, history.all(Invoice, agreement.subject))


def _delivered(history: History, agreement: Agreement, start: int, end: int) -> list[Cancellation]:
    cancellations = (
        filed.filing for filed in history.within(Cancellation, agreement.point, start, end)
    )
    return [
        cancellation
        for cancellation in cancellations
        if cancellation.agreement == agreement.subject
    ]


CONTRACT = Contract("agreements", {Agreement: check_terms}, reads=(Plant, Ownership))
