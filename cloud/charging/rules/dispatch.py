"""Gets plans to the chargers. A current is raised only into room that others have given up."""

from collections.abc import Callable, Mapping, Sequence

from ...records.filings.charging import ChargingPlan, Schedule, Step
from . import timetable
from .control import Control
from .timetable import MIN_MA, TICK_S, TICKS

_RETRY_AFTER_S = 60
_MOST_REFUSALS = 7  # Each doubles the pause, up to about an hour.
_LOST_AFTER_S = 600


def wanted_ma(plan: ChargingPlan, first: int) -> dict[str, list[int]]:
    wanted: dict[str, list[int]] = {}
    for allotment in plan.allotments:
        levels = timetable.levels(allotment.steps, first)
        wanted[allotment.point] = list(map(max, levels, wanted.get(allotment.point, levels)))
    return wanted


def changes(
    controls: Sequence[Control], wanted: Mapping[str, list[int]], limit_w: list[int], first: int
) -> dict[str, list[Step]]:
    """Return new steps for a substation's chargers. No mix of old and new passes its limit."""
    envelopes = [control.envelope_ma(first) for control in controls]
    free_mw = [1000 * watts for watts in limit_w]
    for control, envelope in zip(controls, envelopes, strict=True):
        free_mw = [
            mw - ma * control.outlet.w_per_a for mw, ma in zip(free_mw, envelope, strict=True)
        ]
    changed = {}
    for control, envelope in zip(controls, envelopes, strict=True):
        if control.is_beyond_control:
            continue
        point, w_per_a = control.outlet.subject, control.outlet.w_per_a
        allowed = []
        for tick, wish_ma in enumerate(wanted.get(point, [0] * TICKS)):
            room_ma = envelope[tick] + max(free_mw[tick], 0) // w_per_a // 100 * 100
            allowed.append(min(wish_ma, room_ma) if room_ma >= MIN_MA else 0)
            free_mw[tick] -= max(allowed[-1] - envelope[tick], 0) * w_per_a
        told = control.last.schedule.steps if control.last else []
        before_ma = timetable.highest_ma(told, first - 1, first)
        steps = timetable.storable(timetable.steps_of(first, allowed, before_ma))
        if not told or timetable.levels(steps, first) != timetable.levels(told, first):
            changed[point] = steps
    return changed


def repeat(control: Control, heard_s: Callable[[], int | None]) -> list[Step] | None:
    """Return the last steps again if they were refused, or if a charger in contact ignores them."""
    last = control.last
    if last is None or last.obeyed:
        return None
    if last.obeyed is False:
        refusals = sum(sent.obeyed is False for sent in control.sent[-_MOST_REFUSALS:])
        pause_s = _RETRY_AFTER_S * 2 ** (refusals - 1)
        return last.schedule.steps if last.answered_s + pause_s < control.now_s else None
    is_ignored = (heard_s() or 0) > last.schedule.time + _LOST_AFTER_S
    return last.schedule.steps if is_ignored else None


def schedule(point: str, steps: list[Step], number: Callable[[], int], now_s: int) -> Schedule:
    end = max(steps[-1].start, now_s + TICK_S)
    return Schedule(time=now_s, subject=point, start=now_s, end=end, number=number(), steps=steps)
