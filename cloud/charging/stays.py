"""Declarations: when each vehicle is there, and what it needs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ..errors import InputError
from ..ledger import points
from ..ledger.filings import Filed, Past
from ..ledger.store import Writer
from ..records.filings.charging import Routine, Stay
from . import bookings, charges, timetable
from .charge import Charge

DAILY_WH = {"car": 9_200, "two-wheeler": 1_000, "taxi": 42_600, "bus": 218_300}
KM_PER_KWH = 6
MAX_NEED_WH = 1_000_000
ROUTINE, NOW, BOOKING = "routine", "now", "booking"
_DAY_S = 86_400
_DECLARE_AT_HOUR = 6
_NOW_LASTS_S = 12 * 3600
_HISTORY_S = 28 * _DAY_S
_LEAST_HISTORY = 3
_HEADROOM_PCT = 110  # Or an estimate could never grow, since charges stop at it.


def standing(past: Past, point: str, start: int, end: int) -> list[Filed[Stay]]:
    filed = past.filed(Stay, point, max(start - _DAY_S, 0), end)
    latest = {(one.filing.cause, one.filing.start): one for one in filed}
    return [one for one in latest.values() if one.filing.need_wh and one.filing.end > start]


def routine(past: Past, point: str, now_s: int) -> Filed[Routine] | None:
    owner = points.owner(past, point, now_s, now_s + 1)
    return next(
        (one for one in past.recent(Routine, point, 1) if one.filing.account == owner), None
    )


def set_routine(writer: Writer, new: Routine) -> None:
    timetable.check_windows(new.windows)
    if new.vehicle not in DAILY_WH:
        raise InputError(f"The vehicle must be one of {', '.join(DAILY_WH)}.")
    if new.need_wh is not None and not 0 < new.need_wh <= MAX_NEED_WH:
        raise InputError(f"The need must be from 1 to {MAX_NEED_WH:,} Wh.")
    if new.coordinated and not new.windows:
        raise InputError(
            "Coordinated charging needs at least one day on which the vehicle is there."
        )
    writer.file(new)


def need_wh(past: Past, point: str, now_s: int) -> int:
    """Return what the driver typed, else the mean of recent charging days, else the usual."""
    found = routine(past, point, now_s)
    if found and found.filing.need_wh:
        return found.filing.need_wh
    held = [since for _, (since, until) in points.tenures(past, point) if since <= now_s < until]
    since = max([now_s - _HISTORY_S, *held])
    history = [c for c in charges.of_point(past, point, since, now_s) if c.ended and c.mwh >= 10**5]
    days = len({charge.start // _DAY_S for charge in history if charge.start >= since})
    if days < _LEAST_HISTORY:
        return DAILY_WH[found.filing.vehicle if found else "car"]
    mwh = sum(charge.mwh for charge in history if charge.start >= since)
    return min(mwh * _HEADROOM_PCT // (100_000 * days), MAX_NEED_WH)


def set_immediate(writer: Writer, point: str, wanted: bool) -> None:
    """Charge at once until the vehicle leaves, or go back to the routine."""
    past, now_s = writer.past(), writer.now_s
    running = [
        one.filing for one in standing(past, point, now_s, now_s + 1) if one.filing.cause == NOW
    ]
    if wanted and not running:
        writer.file(_immediate(past, point, now_s))
    for stay in () if wanted else running:
        writer.file(replace(stay, end=now_s))


def due(past: Past, point: str, now_s: int) -> list[Stay]:
    """Return the declarations to enter, so that those standing are what is known now."""
    horizon = _declared_until(past, now_s)
    held = standing(past, point, now_s, horizon)
    return [
        *_of_routine(past, point, [one for one in held if one.filing.cause == ROUTINE], now_s),
        *_of_bookings(
            past, point, [one.filing for one in held if one.filing.cause == BOOKING], now_s
        ),
        *_of_plug_ins(
            past, point, [one.filing for one in held if one.filing.cause != ROUTINE], now_s
        ),
    ]


def _declared_until(past: Past, now_s: int) -> int:
    """The day and night ahead are declared together each morning, and so are planned together."""
    now = datetime.fromtimestamp(now_s, points.zone(past))
    morning = now.replace(hour=_DECLARE_AT_HOUR, minute=0, second=0)
    return int((morning if now < morning else morning + timedelta(1)).timestamp())


def _of_routine(past: Past, point: str, held: Sequence[Filed[Stay]], now_s: int) -> list[Stay]:
    found = routine(past, point, now_s)
    if found is None or not found.filing.coordinated:
        return [_ended(one.filing, now_s) for one in held]
    week, zone = found.filing, points.zone(past)
    wanted = dict(timetable.occurrences(week.windows, zone, now_s, _declared_until(past, now_s)))
    fresh = {one.filing.start for one in held if one.position > found.position}
    return [_ended(one.filing, now_s) for one in held if one.filing.start not in wanted] + [
        _stay(point, (start, end), week.account, need_wh(past, point, now_s), ROUTINE)
        for start, end in wanted.items()
        if start not in fresh
    ]


def _of_bookings(past: Past, point: str, held: Sequence[Stay], now_s: int) -> list[Stay]:
    booked = bookings.standing(past, point, now_s, _declared_until(past, now_s))
    wanted = [_stay(point, (b.start, b.end), b.account, DAILY_WH["car"], BOOKING) for b in booked]
    known = [replace(stay, time=0) for stay in held]
    gone = [replace(stay, need_wh=0) for stay in known if stay not in wanted]
    return gone + [stay for stay in wanted if stay not in known]


def _of_plug_ins(past: Past, point: str, held: Sequence[Stay], now_s: int) -> list[Stay]:
    """Without a coordinated routine, a plug-in charges at once. Leaving ends that."""
    running = [stay for stay in held if stay.start <= now_s]
    since = min([now_s, *(stay.start for stay in running)])
    recent = charges.of_point(past, point, since, now_s + 1)
    present = next((charge for charge in recent if not charge.ended), None)
    if present is None:
        return [
            replace(stay, end=now_s)
            for stay in running
            if stay.cause == NOW and any(c.marks[-1].time >= stay.start for c in recent)
        ]
    found = routine(past, point, now_s)
    if running or (found and found.filing.coordinated) or _was_served(past, present, now_s):
        return []
    return [_immediate(past, point, now_s)]


def _was_served(past: Past, charge: Charge, now_s: int) -> bool:
    """A vehicle that stays plugged in gets one immediate charge a day."""
    earlier = standing(past, charge.point, max(charge.start, now_s - _NOW_LASTS_S), now_s)
    return any(one.filing.end - one.filing.start == _NOW_LASTS_S for one in earlier)


def _immediate(past: Past, point: str, now_s: int) -> Stay:
    owner = points.owner(past, point, now_s, now_s + 1) or ""
    return _stay(point, (now_s, now_s + _NOW_LASTS_S), owner, need_wh(past, point, now_s), NOW)


def _ended(stay: Stay, now_s: int) -> Stay:
    """One that has begun is cut short, since what it charged is still to be settled."""
    return replace(stay, end=now_s) if stay.start < now_s else replace(stay, need_wh=0)


def _stay(point: str, period: points.Period, account: str, wh: int, cause: str) -> Stay:
    start, end = period
    return Stay(
        time=0, subject=point, start=start, end=end, account=account, need_wh=wh, cause=cause
    )
