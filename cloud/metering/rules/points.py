"""The site's time zone, and who owns which point when."""

from itertools import pairwise
from zoneinfo import ZoneInfo

from ...common.spans import Period
from ...errors import InputError
from ...inputs import times
from ...ledger.history import History
from ...records.filings import FOREVER
from ...records.filings.grid import Attachment
from ...records.filings.site import Ownership, Site

When = int | str
"""Unix seconds, or a date as people type it, in the site's zone unless it has an offset."""


def site(history: History) -> Site | None:
    return history.latest(Site, "")


def zone(history: History) -> ZoneInfo:
    settings = site(history)
    return ZoneInfo(settings.zone if settings else "UTC")


def in_zone(history: History, new: ZoneInfo) -> Site | None:
    """Return the filing that puts the site in a zone, unless it is there."""
    old = site(history)
    if old and old.zone == new.key:
        return None
    return Site(time=0, zone=new.key, simulated=bool(old and old.simulated))


def instant(history: History, when: When | None, default: int = 0) -> int:
    if when is None or when == "":
        return default
    return times.instant(when, zone(history)) if isinstance(when, str) else when


def period(
    history: History, start: When | None, end: When | None, default_start: int = 0
) -> Period:
    """By default it has no end."""
    since, until = instant(history, start, default_start), instant(history, end, FOREVER)
    if until <= since:
        raise InputError("The period must end after it starts.")
    return since, until


def bus(history: History, point: str, time: int) -> str | None:
    attachment = history.in_force(Attachment, point, time)
    return attachment.bus if attachment and attachment.bus else None


def tenures(history: History, point: str) -> list[tuple[str, Period]]:
    """List a point's owners in order of time. Of two changes with one date, the later holds."""
    owners = {change.start: change.owner for change in history.all(Ownership, point)}
    periods = pairwise([*sorted(owners), FOREVER])
    return [(owners[start], (start, end)) for start, end in periods if owners[start]]


def held_by(history: History, point: str, account: str) -> list[Period]:
    """Periods that adjoin are one."""
    return [period for name, period in owners(history, point) if name == account]


def owners(history: History, point: str) -> list[tuple[str, Period]]:
    """Like `tenures`, but an owner who was entered again without a break is listed once."""
    joined: list[tuple[str, Period]] = []
    for name, (start, end) in tenures(history, point):
        continues = joined and joined[-1][0] == name and joined[-1][1][1] == start
        joined.append((name, (joined.pop()[1][0] if continues else start, end)))
    return joined


def owner(history: History, point: str, start: int, end: int) -> str | None:
    """Return who owned a point throughout a period, if one account did."""
    for name, (since, until) in tenures(history, point):
        if since <= start < end <= until:
            return name
    return None
