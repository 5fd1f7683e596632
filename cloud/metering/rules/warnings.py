"""What is wrong with a point's latest readings, in the words of an alert."""

from typing import NamedTuple

from ...common import display
from ...ledger import review
from ...ledger.history import History
from ...ledger.review import Review
from ...records.filings import FOREVER
from . import holes, timeline
from .holes import Cause

_NEWEST = 4
TOLD_FOR_S = 35 * 86_400


class Step(NamedTuple):
    detail: str
    until: int
    """When it is no longer news."""


def newest(history: History, point: str) -> Review:
    """Review the readings that a point's devices made last."""
    latest = history.readings(point, FOREVER, FOREVER, _NEWEST)
    since = min((reading.time for reading in latest), default=0)
    reviewed = review.of_period(history, point, since, FOREVER)
    return Review(history.readings(point, since, FOREVER, 1), reviewed.bases)


def unbillable(latest: Review) -> str | None:
    readings = latest.readings[-_NEWEST:]
    flags = [latest.flags(reading.position, reading.flags) for reading in readings]
    if len(flags) < _NEWEST or not all(flags):
        return None
    named = ", ".join(dict.fromkeys(name for names in flags for name in names))
    return f"its newest {_NEWEST} readings cannot be billed: {named}; see `gtime quality`"


def last_step(history: History, point: str, start: int, end: int) -> Step | None:
    """Return the latest step of its register in a period that no correction or file fills."""
    counted = timeline.of_point(history, point, (start, end))
    for hole in reversed(holes.find(counted.spans, counted.review, start, end)):
        if hole.cause is Cause.REGISTER_STEP:
            detail = (
                f"its register was reset or jumped by {display.utc(hole.end)} UTC, and the energy "
                "across that is not billed; see `gtime quality`"
            )
            return Step(detail, hole.end + TOLD_FOR_S)
    return None
