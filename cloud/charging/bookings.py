"""Chargers open to the public, and bookings of them."""

from dataclasses import replace

from .. import money
from ..errors import InputError
from ..inputs import names
from ..ledger import points
from ..ledger.filings import Past
from ..ledger.store import Writer
from ..records.filings.charging import Booking, Opening
from . import outlets, timetable

AHEAD_S = 14 * 86_400
_LONGEST_S = 86_400
_MOST_PER_ACCOUNT = 10


def opening(past: Past, point: str, now_s: int) -> Opening | None:
    found = past.latest(Opening, point)
    owner = points.owner(past, point, now_s, now_s + 1)
    is_open = found and found.windows and found.account == owner and outlets.find(past, point)
    return found if is_open else None


def open_up(writer: Writer, new: Opening) -> None:
    """No windows close it. Bookings that were made stand."""
    timetable.check_windows(new.windows)
    if new.windows:
        names.check("place", new.where, 200)
    writer.file(replace(new, fee_per_kwh=money.number(new.fee_per_kwh, signed=False)))


def open_hours(past: Past, found: Opening, start: int, end: int) -> list[points.Period]:
    """Windows that adjoin are one."""
    hours: list[points.Period] = []
    for opens, closes in timetable.occurrences(found.windows, points.zone(past), start, end):
        hours.append((hours.pop()[0] if hours and hours[-1][1] == opens else opens, closes))
    return hours


def standing(past: Past, point: str | None, start: int, end: int) -> list[Booking]:
    filed = past.all(Booking, point, max(start - _LONGEST_S, 0), end)
    latest = {(one.subject, one.start): one for one in filed}
    return [one for one in latest.values() if not one.cancelled and one.end > start]


def book(writer: Writer, point: str, account: str, start: int, end: int) -> Booking:
    found = opening(writer.past(), point, writer.now_s)
    wanted = Booking(
        time=writer.now_s,
        subject=point,
        start=start,
        end=end,
        account=account,
        fee_per_kwh=found.fee_per_kwh if found and found.account != account else "0",
        cancelled=False,
    )
    for held in standing(writer.past(), point, start, max(end, start + 1)):
        if (held.start, held.end, held.account) == (start, end, account):
            return held
    check(writer.past(), wanted)
    writer.file(wanted)
    return wanted


def cancel(writer: Writer, point: str, account: str, start: int) -> None:
    for held in standing(writer.past(), point, start, start + 1):
        if (held.start, held.account) == (start, account):
            cancelled = replace(held, time=writer.now_s, cancelled=True)
            check(writer.past(), cancelled)
            writer.file(cancelled)
            return
    raise InputError("You have no such booking.")


def check(past: Past, booking: Booking) -> None:
    point, start, end, now_s = booking.subject, booking.start, booking.end, booking.time
    if booking.cancelled:
        if start <= now_s:
            raise InputError("A booking cannot be cancelled once it has begun.")
        return
    if start % timetable.TICK_S or end % timetable.TICK_S or not 0 < end - start <= _LONGEST_S:
        raise InputError("A booking lasts whole five minutes, and a day at most.")
    if not now_s - timetable.TICK_S < start < now_s + AHEAD_S:
        raise InputError("A booking starts from now up to 14 days ahead.")
    found = opening(past, point, now_s)
    hours = open_hours(past, found, start, end) if found else []
    if not any(opens <= start and end <= closes for opens, closes in hours):
        raise InputError("The charger is not open to the public for all of that time.")
    if standing(past, point, start, end):
        raise InputError("The charger is booked for part of that time.")
    coming = standing(past, None, now_s, now_s + AHEAD_S)
    if sum(one.account == booking.account for one in coming) >= _MOST_PER_ACCOUNT:
        raise InputError(f"An account may have {_MOST_PER_ACCOUNT} bookings at a time.")
