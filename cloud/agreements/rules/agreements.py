"""Power purchase agreements: their terms, their hourly deliveries and their statements."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from zoneinfo import ZoneInfo

from ...common import money
from ...errors import InputError
from ...inputs import names, times
from ...ledger import contracts, corrections
from ...ledger.contracts import Contract
from ...ledger.history import History
from ...metering.rules import points
from ...origin.rules import certificates, claims, supply
from ...records.filings.origin import (
    HOUR_S,
    MILLION,
    Agreement,
    Amendment,
    Cancellation,
    Certificate,
    Invoice,
    Plant,
)
from ...records.filings.site import Ownership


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


def as_amended(agreement: Agreement, amendments: Sequence[Amendment], time: int) -> Agreement:
    """Return the terms of a time. Of two amendments with one start, the later entry holds."""
    started = (amendment for amendment in amendments if amendment.start <= time)
    for amendment in sorted(started, key=lambda amendment: amendment.start):
        tariff = replace(
            agreement.tariff,
            price=amendment.price or agreement.tariff.price,
            bands=agreement.tariff.bands if amendment.bands is None else amendment.bands,
        )
        shortfall_price = amendment.shortfall_price or agreement.shortfall_price
        agreement = replace(agreement, tariff=tariff, shortfall_price=shortfall_price)
    return agreement


def in_force(history: History, agreement: Agreement, time: int) -> Agreement:
    """Return the terms of a time, or of the nearest one within the term."""
    within = max(agreement.start, min(time, agreement.end - 1))
    return as_amended(agreement, history.all(Amendment, agreement.subject), within)


def check_amendment(history: History, amendment: Amendment) -> None:
    if amendment.start >= find(history, amendment.subject).end:
        raise InputError("The agreement has ended by then.")
    if (amendment.price, amendment.bands, amendment.shortfall_price) == (None, None, None):
        raise InputError("Say what changes: --price, --band, --no-bands or --shortfall-price.")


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
    if not corrections.is_first_edition(history):  # A move may have been entered late.
        held = points.held_by(history, agreement.point, agreement.buyer)
        supplies = {
            hour: chain
            for hour, chain in supplies.items()
            if any(since <= hour < until for since, until in held)
        }
    amendments = history.all(Amendment, agreement.subject)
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
        charge += (
            as_amended(agreement, amendments, hour).tariff.mean(hour, hour + HOUR_S)
            * billed_wh
            / 1000
        )
    owed = covered
    if agreement.monthly_wh is not None:
        owed = min(consumed, agreement.monthly_wh * known * HOUR_S // (end - start))
    shortfall = max(0, owed - delivered)
    prices = [Fraction(as_amended(agreement, amendments, hour).shortfall_price) for hour in hours]
    shortfall_price = sum(prices, Fraction()) / max(len(prices), 1)
    energy_charge, credit = (
        money.rounded(amount, agreement.currency)
        for amount in (charge, shortfall_price * shortfall / 1000)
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


def _delivered(history: History, agreement: Agreement, start: int, end: int) -> list[Cancellation]:
    cancellations = (
        filed.filing for filed in history.within(Cancellation, agreement.point, start, end)
    )
    return [
        cancellation
        for cancellation in cancellations
        if cancellation.agreement == agreement.subject
    ]


CONTRACT = Contract(
    "agreements", {Agreement: check_terms, Amendment: check_amendment}, reads=(Plant, Ownership)
)
