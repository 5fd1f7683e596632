"""Weekly windows, and currents over time as steps or as a value for each five minutes."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from zoneinfo import ZoneInfo

from ...errors import InputError
from ...planning.currents import GUARD_S as GUARD_S
from ...planning.currents import MAX_STEPS
from ...planning.currents import MIN_MA as MIN_MA
from ...planning.currents import TICK_S as TICK_S
from ...records.filings.charging import Step, Window

TICKS = 49 * 12
"""Far enough for a stay of a day that starts within a day, across a change of the clocks."""
_DAY_MINUTES = 1440


def check_windows(windows: Sequence[Window]) -> None:
    spans = []
    for window in windows:
        minutes = (window.start_minute, window.end_minute)
        if not 0 <= window.day <= 6 or any(not 0 <= m < _DAY_MINUTES or m % 5 for m in minutes):
            raise InputError("Give days from 0 to 6, and times of day in whole five minutes.")
        start = window.day * _DAY_MINUTES + window.start_minute
        spans.append((start, start + _minutes(window)))
    spans.sort()
    next_week = [(start + 7 * _DAY_MINUTES, 0) for start, _ in spans[:1]]
    if len({window.day for window in windows}) < len(windows) or any(
        end > start for (_, end), (start, _) in pairwise(spans + next_week)
    ):
        raise InputError("Give each day one window at most, ending before the next day's begins.")


def occurrences(
    windows: Sequence[Window], zone: ZoneInfo, start: int, end: int
) -> Iterator[tuple[int, int]]:
    """Yield, in order, the windows that overlap a period."""
    day = datetime.fromtimestamp(start, zone).replace(hour=0, minute=0, second=0) - timedelta(1)
    while day.timestamp() < end:
        for window in (window for window in windows if window.day == day.weekday()):
            opens = day + timedelta(minutes=window.start_minute)
            closes = opens + timedelta(minutes=_minutes(window))
            if max(start, opens.timestamp()) < min(end, closes.timestamp()):
                yield int(opens.timestamp()), int(closes.timestamp())
        day += timedelta(1)


def _minutes(window: Window) -> int:
    return (window.end_minute - window.start_minute) % _DAY_MINUTES or _DAY_MINUTES


def ticks_of(first: int, start: int, end: int) -> range:
    """Return the ticks, counted from `first`, in which a stay may charge."""
    return range(max(0, (start - first) // TICK_S), min(TICKS, (end - first) // TICK_S))


def highest_ma(steps: Sequence[Step], start: int, end: int) -> int:
    first = bisect_right(steps, start, key=lambda step: step.start)
    last = bisect_right(steps, end - 1, key=lambda step: step.start)
    return max((step.current_ma for step in steps[max(first - 1, 0) : last]), default=0)


def levels(steps: Sequence[Step], first: int) -> list[int]:
    """Return the most that the steps allow in each tick."""
    highest = [0] * TICKS
    for step, following in pairwise([*steps, Step(first + TICKS * TICK_S, 0)]):
        begin, end = (step.start - first) // TICK_S, -((first - following.start) // TICK_S)
        for tick in range(max(begin, 0), min(end, TICKS) if step.current_ma else 0):
            highest[tick] = max(highest[tick], step.current_ma)
    return highest


def steps_of(first: int, currents_ma: Sequence[int], before_ma: int = 0) -> list[Step]:
    """Return steps that go on from `before_ma` and end at nothing, with each rise guarded."""
    steps = [Step(first - TICK_S, min(before_ma, currents_ma[0]))]
    for tick, current_ma in enumerate([*currents_ma, 0]):
        if current_ma != steps[-1].current_ma:
            rises = current_ma > steps[-1].current_ma
            steps.append(Step(first + tick * TICK_S + GUARD_S * rises, current_ma))
    return steps


def storable(steps: list[Step]) -> list[Step]:
    """Return as much as a charger can hold; the rest follows as steps pass."""
    if len(steps) <= MAX_STEPS:
        return steps
    return [*steps[: MAX_STEPS - 1], Step(steps[MAX_STEPS - 1].start, 0)]


def energy_mwh(steps: Sequence[Step], w_per_a: int, start: int, end: int) -> int:
    pairs = pairwise([*steps, Step(end, 0)])
    ma_s = sum(
        step.current_ma * max(0, min(following.start, end) - max(step.start, start))
        for step, following in pairs
    )
    return ma_s * w_per_a // 3600


def spliced(schedules: Sequence[tuple[int, Sequence[Step]]]) -> list[Step]:
    """Join schedules, each given with the time from which it held."""
    joined: list[Step] = []
    for since, steps in schedules:
        joined = [step for step in joined if step.start < since]
        joined.append(Step(since, highest_ma(steps, since, since + 1)))
        joined += [step for step in steps if step.start > since]
    return joined
