"""Declarations: when each vehicle is there, and what it needs."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from ...common.spans import Period
from ...errors import InputError
from ...ledger.history import Filed, History
from ...metering.rules import points, sessions
from ...metering.rules.session import Session
from ...records.filings.charging import Routine, Stay
from . import bookings, timetable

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


def declared(history: History, point: str, start: int, end: int) -> list[Filed[Stay]]:
    filed = history.filed(Stay, point, max(start - _DAY_S, 0), end)
    latest = {(entry.filing.cause, entry.filing.start): entry for entry in filed}
    return [entry for entry in latest.values() if entry.filing.need_wh and entry.filing.end > start]


def routine(history: History, point: str, now_s: int) -> Filed[Routine] | None:
    owner = points.owner(history, point, now_s, now_s + 1)
    return next(
        (filed for filed in history.recent(Routine, point, 1) if filed.filing.account == owner),
        None,
    )


def check_routine(new: Routine) -> None:
    timetable.check_windows(new.windows)
    if new.vehicle not in DAILY_WH:
        raise InputError(f"The vehicle must be one of {', '.join(DAILY_WH)}.")
    if new.need_wh is not None and not 0 < new.need_wh <= MAX_NEED_WH:
        raise InputError(f"The need must be from 1 to {MAX_NEED_WH:,} Wh.")
    if new.coordinated and not new.windows:
        raise InputError(
            "Coordinated charging needs at least one day on which the vehicle is there."
        )


def need_wh(history: History, point: str, now_s: int) -> int:
    """Return what the driver typed, else the mean of recent charging days, else the usual."""
    weekly = routine(history, point, now_s)
    if weekly and weekly.filing.need_wh:
        return weekly.filing.need_wh
    held = [since for _, (since, until) in points.tenures(history, point) if since <= now_s < until]
    since = max([now_s - _HISTORY_S, *held])
    recent = [
        c for c in sessions.of_point(history, point, since, now_s) if c.ended and c.mwh >= 10**5
    ]
    days = len({session.start // _DAY_S for session in recent if session.start >= since})
    if days < _LEAST_HISTORY:
        return DAILY_WH[weekly.filing.vehicle if weekly else "car"]
    mwh = sum(session.mwh for session in recent if session.start >= since)
    return min(mwh * _HEADROOM_PCT // (100_000 * days), MAX_NEED_WH)


def immediate(history: History, point: str, now_s: int, wanted: bool) -> list[Stay]:
    """Return what makes a vehicle charge at once until it leaves, or go back to the routine."""
    present = (filed.filing for filed in declared(history, point, now_s, now_s + 1))
    running = [stay for stay in present if stay.cause == NOW]
    if not wanted:
        return [replace(stay, end=now_s) for stay in running]
    return [] if running else [_immediate(history, point, now_s)]


def due(history: History, point: str, now_s: int) -> list[Stay]:
    """Return the declarations to enter, so that those standing are what is known now."""
    held = declared(history, point, now_s, _declared_until(history, now_s))
    routines = [filed for filed in held if filed.filing.cause == ROUTINE]
    others = [filed.filing for filed in held if filed.filing.cause != ROUTINE]
    booked = [stay for stay in others if stay.cause == BOOKING]
    return [
        *_of_routine(history, point, routines, now_s),
        *_of_bookings(history, point, booked, now_s),
        *_of_plug_ins(history, point, others, now_s),
    ]


def _declared_until(history: History, now_s: int) -> int:
    """The day and night ahead are declared together each morning, and so are planned together."""
    now = datetime.fromtimestamp(now_s, points.zone(history))
    morning = now.replace(hour=_DECLARE_AT_HOUR, minute=0, second=0)
    return int((morning if now < morning else morning + timedelta(1)).timestamp())


def _of_routine(
    history: History, point: str, held: Sequence[Filed[Stay]], now_s: int
) -> list[Stay]:
    weekly = routine(history, point, now_s)
    if weekly is None or not weekly.filing.coordinated:
        return [_ended(filed.filing, now_s) for filed in held]
    week, zone = weekly.filing, points.zone(history)
    wanted = dict(timetable.occurrences(week.windows, zone, now_s, _declared_until(history, now_s)))
    fresh = {filed.filing.start for filed in held if filed.position > weekly.position}
    return [_ended(filed.filing, now_s) for filed in held if filed.filing.start not in wanted] + [
        _stay(point, (start, end), week.account, need_wh(history, point, now_s), ROUTINE)
        for start, end in wanted.items()
        if start not in fresh
    ]


def _of_bookings(history: History, point: str, held: Sequence[Stay], now_s: int) -> list[Stay]:
    booked = bookings.in_period(history, point, now_s, _declared_until(history, now_s))
    wanted = [_stay(point, (b.start, b.end), b.account, DAILY_WH["car"], BOOKING) for b in booked]
    known = [replace(stay, time=0) for stay in held]
    gone = [replace(stay, need_wh=0) for stay in known if stay not in wanted]
    return gone + [stay for stay in wanted if stay not in known]


def _of_plug_ins(history: History, point: str, held: Sequence[Stay], now_s: int) -> list[Stay]:
    """Without a coordinated routine, a plug-in charges at once. Leaving ends that."""
    running = [stay for stay in held if stay.start <= now_s]
    since = min([now_s, *(stay.start for stay in running)])
    recent = sessions.of_point(history, point, since, now_s + 1)
    present = next((session for session in recent if not session.ended), None)
    if present is None:
        return [
            replace(stay, end=now_s)
            for stay in running
            if stay.cause == NOW and any(c.marks[-1].time >= stay.start for c in recent)
        ]
    weekly = routine(history, point, now_s)
    if running or (weekly and weekly.filing.coordinated) or _was_served(history, present, now_s):
        return []
    return [_immediate(history, point, now_s)]


def _was_served(history: History, session: Session, now_s: int) -> bool:
    """A vehicle that stays plugged in gets one immediate charge a day."""
    earlier = declared(history, session.point, max(session.start, now_s - _NOW_LASTS_S), now_s)
    return any(filed.filing.end - filed.filing.start == _NOW_LASTS_S for filed in earlier)


def _immediate(history: History, point: str, now_s: int) -> Stay:
    owner = points.owner(history, point, now_s, now_s + 1) or ""
    return _stay(point, (now_s, now_s + _NOW_LASTS_S), owner, need_wh(history, point, now_s), NOW)


def _ended(stay: Stay, now_s: int) -> Stay:
    """One that has begun is cut short, since what it charged is still to be settled."""
    return replace(stay, end=now_s) if stay.start < now_s else replace(stay, need_wh=0)


def _stay(point: str, period: Period, account: str, wh: int, cause: str) -> Stay:
    start, end = period
    return Stay(
        time=0, subject=point, start=start, end=end, account=account, need_wh=wh, cause=cause
    )
