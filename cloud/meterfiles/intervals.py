"""Gives each time its interval, and adds channels up."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime
from itertools import pairwise
from zoneinfo import ZoneInfo

from ..common import spans
from ..common.spans import Span
from ..inputs import times
from . import words
from .model import Context, FileError, Value

Period = tuple[int, int]
_HOUR, _DAY = 3600, 86400


def periods(values: Sequence[Value], shown: str | None, context: Context) -> dict[int, Period]:
    """Map each time to its interval. A gap between rows stays a gap."""
    stated = {value.time: (value.time, value.end) for value in values if value.end is not None}
    stamps = sorted({value.time for value in values})
    if len(stated) == len(stamps):
        return stated
    if len(stamps) < 2:
        raise FileError("one time does not show how long an interval is. Add a column of ends.")
    counts = Counter(late - early for early, late in pairwise(stamps))
    usual = min(counts, key=lambda step: (-counts[step], step))
    stamp = context.options.stamp or shown or _stamp(stamps, usual, context)
    context.understood["stamp"] = stamp
    if calendar := _by_calendar(stamps, usual, stamp, context.local):
        return calendar | stated
    if stamp == "start":
        lengths = zip(stamps, _lengths(stamps, usual), strict=True)
        return {time: (time, time + length) for time, length in lengths} | stated
    lengths = zip(stamps[::-1], _lengths(stamps[::-1], usual), strict=True)
    return {time: (time - length, time) for time, length in lengths} | stated


def add(channels: Sequence[Sequence[Span]], context: Context) -> list[Span]:
    sums: Counter[Period] = Counter()
    for channel in channels:
        for span in channel:
            sums[span.start, span.end] += span.mwh
    summed = [Span(start, end, mwh) for (start, end), mwh in sorted(sums.items())]
    if all(early.end <= late.start for early, late in pairwise(summed)):
        return summed
    context.warn("Channels that add up were read at different times, so are shared out by time.")
    edges = sorted({edge for period in sums for edge in period})
    return [Span(a.start, a.end, a.mwh) for a in spans.amounts(edges, summed) if a.mwh is not None]


def on_every_phase(
    names: Sequence[str], channels: Sequence[list[Span]], context: Context
) -> list[list[Span]]:
    """Leave out the times for which a phase has no value. An idle tariff may well have none."""
    phases: dict[str, list[Span]] = {}
    for name, channel in zip(names, channels, strict=True):
        if phase := words.PHASE.search(words.plain(name)):
            phases[phase[0]] = sorted(phases.get(phase[0], []) + channel)
    if len(phases) < 2:
        return list(channels)

    def is_whole(span: Span) -> bool:
        return all(_holds(phase, (span.start + span.end) // 2) for phase in phases.values())

    kept = [list(filter(is_whole, channel)) for channel in channels]
    if kept != list(channels):
        context.warn("Intervals that lack a phase are missing as a whole.")
    return kept


def _holds(ordered: Sequence[Span], time: int) -> bool:
    at = bisect_right(ordered, time, key=lambda span: span.start)
    return at > 0 and time < ordered[at - 1].end


def _stamp(stamps: list[int], step: int, context: Context) -> str:
    """Whole days that run from 00:15 to 00:00 are stamped at the end."""
    if step >= _DAY - _HOUR:
        return "start"
    for zone in (context.local, UTC):
        opens, closes = (
            zone and datetime.fromtimestamp(time, zone).time() == datetime.min.time()
            for time in (stamps[0] - step, stamps[-1])
        )
        if opens and closes and "timezone" in context.understood:
            context.warn(
                "The times run from just after midnight up to midnight, so are taken as the ends "
                "of intervals. If they are starts, use --stamp start."
            )
            return "end"
        if opens:
            context.warn("The times are taken as starts. If they are ends, use --stamp end.")
        if zone:
            break
    return "start"


def _by_calendar(
    stamps: list[int], usual: int, stamp: str, local: ZoneInfo | None
) -> dict[int, Period] | None:
    step: times.Step = "day" if usual <= _DAY + _HOUR else "month"
    if not local or usual < _DAY - _HOUR or usual > 32 * _DAY:
        return None
    if any(times.floor(time, step, local) != time for time in stamps):
        return None
    if stamp == "start":
        return {time: (time, times.following(time, step, local)) for time in stamps}
    return {time: (times.floor(time - 1, step, local), time) for time in stamps}


def _lengths(stamps: list[int], usual: int) -> list[int]:
    """A longer step is a gap, unless it recurs: then the meter's interval has changed."""
    steps = [abs(late - early) for early, late in pairwise(stamps)]
    lengths, current = [], usual
    for at, step in enumerate(steps):
        if steps[at : at + 4] == [step] * 4 and (step <= _HOUR or step == usual):
            current = step
        lengths.append(step if 2 * step < 3 * current else current)
    return [*lengths, current]
