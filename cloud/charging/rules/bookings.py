"""Chargers open to the public, and bookings of them."""

from dataclasses import replace

from ...common import money
from ...common.spans import Period
from ...errors import InputError
from ...inputs import names
from ...ledger.contracts import Contract
from ...ledger.history import History
from ...metering.rules import points
from ...records.filings.charging import Booking, Opening, Outlet
from ...records.filings.site import Ownership, Site
from . import outlets, timetable

AHEAD_S = 14 * 86_400
_LONGEST_S = 86_400
_MOST_PER_ACCOUNT = 10


def opening(history: History, point: str, now_s: int) -> Opening | None:
    offer = history.latest(Opening, point)
    owner = points.owner(history, point, now_s, now_s + 1)
    is_open = offer and offer.windows and offer.account == owner and outlets.find(history, point)
    return offer if is_open else None


def checked_opening(new: Opening) -> Opening:
    """No windows close it. Bookings that were made stand."""
    timetable.check_windows(new.windows)
    if new.windows:
        names.check("place", new.where, 200)
    return replace(new, fee_per_kwh=money.number(new.fee_per_kwh, signed=False))


def open_hours(history: History, offer: Opening, start: int, end: int) -> list[Period]:
    """Windows that adjoin are one."""
    hours: list[Period] = []
    for opens, closes in timetable.occurrences(offer.windows, points.zone(history), start, end):
        if hours and hours[-1][1] == opens:
            hours[-1] = (hours[-1][0], closes)
        else:
            hours.append((opens, closes))
    return hours


def in_period(history: History, point: str | None, start: int, end: int) -> list[Booking]:
    filed = history.all(Booking, point, max(start - _LONGEST_S, 0), end)
    latest = {(booking.subject, booking.start): booking for booking in filed}
    return [booking for booking in latest.values() if not booking.cancelled and booking.end > start]


def repeated(history: History, point: str, account: str, start: int, end: int) -> Booking | None:
    """Return the very same booking, if it has been made."""
    for held in in_period(history, point, start, max(end, start + 1)):
        if (held.start, held.end, held.account) == (start, end, account):
            return held
    return None


def book(history: History, now_s: int, point: str, account: str, period: Period) -> Booking:
    offer = opening(history, point, now_s)
    wanted = Booking(
        time=now_s,
        subject=point,
        start=period[0],
        end=period[1],
        account=account,
        fee_per_kwh=offer.fee_per_kwh if offer and offer.account != account else "0",
        cancelled=False,
    )
    check(history, wanted)
    return wanted


def cancel(history: History, now_s: int, point: str, account: str, start: int) -> Booking:
    for held in in_period(history, point, start, start + 1):
        if (held.start, held.account) == (start, account):
            cancelled = replace(held, time=now_s, cancelled=True)
            check(history, cancelled)
            return cancelled
    raise InputError("You have no such booking.")


def check(history: History, booking: Booking) -> None:
    point, start, end, now_s = booking.subject, booking.start, booking.end, booking.time
    if booking.cancelled:
        if start <= now_s:
            raise InputError("A booking cannot be cancelled once it has begun.")
        return
    if start % timetable.TICK_S or end % timetable.TICK_S or not 0 < end - start <= _LONGEST_S:
        raise InputError("A booking lasts whole five minutes, and a day at most.")
    if not now_s - timetable.TICK_S < start < now_s + AHEAD_S:
        raise InputError("A booking starts from now up to 14 days ahead.")
    offer = opening(history, point, now_s)
    hours = open_hours(history, offer, start, end) if offer else []
    if not any(opens <= start and end <= closes for opens, closes in hours):
        raise InputError("The charger is not open to the public for all of that time.")
    if in_period(history, point, start, end):
        raise InputError("The charger is booked for part of that time.")
    coming = in_period(history, None, now_s, now_s + AHEAD_S)
    if sum(other.account == booking.account for other in coming) >= _MOST_PER_ACCOUNT:
        raise InputError(f"An account may have {_MOST_PER_ACCOUNT} bookings at a time.")


CONTRACT = Contract("bookings", {Booking: check}, reads=(Opening, Outlet, Ownership, Site))
