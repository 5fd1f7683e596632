"""Times and time zones as people type them, and the edges of local intervals."""

import difflib
from datetime import datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from ..errors import InputError

Step = Literal["minute", "quarter", "hour", "day", "month"]
UTC = ZoneInfo("UTC")
MAX_INTERVALS = 200_000
_SECONDS = {"minute": 60, "quarter": 900, "hour": 3600}
_YEARS = range(1971, 9000)


def zone(name: str) -> ZoneInfo:
    known = {spelling.lower(): spelling for spelling in available_timezones() - {"localtime"}}
    if name.lower() in known:
        return ZoneInfo(known[name.lower()])
    near = difflib.get_close_matches(name.lower()[:60], known, 1)
    example = known[near[0]] if near else "Europe/Brussels"
    raise InputError(f"{name[:60]!r} is not a time zone. Give one such as {example}.")


def instant(text: str, local: ZoneInfo) -> int:
    """Read an ISO 8601 month, date or time as Unix seconds. Without an offset it is local."""
    try:
        moment = datetime.fromisoformat(f"{text}-01" if len(text) == len("2026-03") else text)
        if moment.year not in _YEARS:
            raise ValueError(text)
    except ValueError:
        raise InputError(
            f"{text[:40]!r} is not a date. Write it as 2026-03-31 or 2026-03-31T14:00."
        ) from None
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=local)
        if moment.utcoffset() != moment.replace(fold=1).utcoffset() and len(text) > len(
            "2026-03-31"
        ):
            raise InputError(
                f"The clocks change at {text} in {local}. Add an offset, as in +01:00."
            )
    return int(moment.timestamp())


def iso(unix_seconds: int, local: ZoneInfo) -> str:
    return datetime.fromtimestamp(unix_seconds, local).isoformat()


def edges(start: int, end: int, step: Step, local: ZoneInfo) -> list[int]:
    """Return the edges of the whole local intervals that a period touches."""
    if end <= start:
        raise InputError("The period must end after it starts.")
    moments = [floor(start, step, local)]
    while moments[-1] < end:
        moments.append(following(moments[-1], step, local))
        if len(moments) > MAX_INTERVALS + 1:
            raise InputError(
                f"That is more than {MAX_INTERVALS:,} intervals. "
                "Ask for a shorter period or a longer step."
            )
    return moments


def floor(unix_seconds: int, step: Step, local: ZoneInfo) -> int:
    moment = datetime.fromtimestamp(unix_seconds, local)
    if step in _SECONDS:
        return unix_seconds - (moment.minute * 60 + moment.second) % _SECONDS[step]
    day = 1 if step == "month" else moment.day
    return int(datetime(moment.year, moment.month, day, tzinfo=local).timestamp())


def following(edge: int, step: Step, local: ZoneInfo) -> int:
    """A local day has 23, 24 or 25 hours."""
    if step in _SECONDS:
        return edge + _SECONDS[step]
    beyond = timedelta(days=45) if step == "month" else timedelta(hours=36)
    return floor(edge + int(beyond.total_seconds()), step, local)
