"""Tells running registers from amounts per interval, and takes their differences."""

from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise
from statistics import median_low
from typing import Literal, NamedTuple

from ..common.spans import Span
from . import words
from .model import Context, Value

Verdict = Literal["register", "interval", "flat", "unsure"]
_RISES_BEYOND_CHANCE = 24
_LONGEST_DIP = 12
_LEAP = 50


class _Reading(NamedTuple):
    time: int
    mwh: int
    line: int


def judge(name: str, values: Sequence[Value], mwh_per_unit: int) -> Verdict:
    """A register rises, by little of its size, and seldom falls. Zeros prove nothing."""
    seen = [abs(value.amount) for value in values if value.amount]
    named = words.says(words.REGISTER, name)
    rises = [(new - old) / new for old, new in pairwise(seen) if new > old]
    falls = [new / old for old, new in pairwise(seen) if new < old]
    if not rises:
        if falls:
            return "interval"
        return "unsure" if seen and (named or seen[0] * mwh_per_unit > 10**9) else "flat"
    if len(rises) >= max(_RISES_BEYOND_CHANCE, 8 * len(falls)):
        return "register"
    creeps = median_low(rises) < Decimal("0.02") and max(seen) * mwh_per_unit >= 10**6
    restarts = all(fall < Decimal("0.5") for fall in falls)
    if len(rises) < 2 * len(falls):
        return "unsure" if creeps and restarts and len(rises) >= len(falls) else "interval"
    if restarts and (named or creeps):
        return "register"
    # A counter that starts afresh each day rises several times for each fall.
    if falls and not named and not creeps and len(rises) < max(8, 4 * len(falls)):
        return "interval"
    return "interval" if values[0].end is not None and not named else "unsure"


def differences(
    name: str, values: Sequence[Value], mwh_per_unit: int, context: Context
) -> list[Span]:
    readings = [
        _Reading(time if end is None else end, round(amount * mwh_per_unit), line)
        for time, end, amount, line in values
        if amount is not None
    ]
    if all(reading.mwh <= 0 for reading in readings):
        readings = [reading._replace(mwh=-reading.mwh) for reading in readings]
    kept = _without_opening_zeros(_without_glitches(readings))
    if dropped := sorted(reading.line for reading in set(readings) - set(kept)):
        context.warn(
            f"{name!r}: readings that are a passing zero, dip or spike are left out "
            f"({len(dropped):,}, first on line {dropped[0]})."
        )
    pairs = [(old, new) for old, new in pairwise(kept) if old.time < new.time]
    if resets := [new.line for old, new in pairs if new.mwh < old.mwh]:
        context.warn(
            f"{name!r}: the register restarts, so the interval before is missing "
            f"({len(resets):,}, first on line {resets[0]})."
        )
    return [Span(old.time, new.time, new.mwh - old.mwh) for old, new in pairs if new.mwh >= old.mwh]


def _without_glitches(readings: list[_Reading]) -> list[_Reading]:
    kept: list[_Reading] = []
    at = 0
    while at < len(readings):
        reading = readings[at]
        if kept and reading.mwh < kept[-1].mwh:
            if recovery := _recovery(readings, at, kept[-1].mwh):
                at = recovery
                continue
            if len(kept) > 1 and 0 < kept[-2].mwh <= reading.mwh:
                kept.pop()
        kept.append(reading)
        at += 1
    return kept


def _recovery(readings: list[_Reading], fall: int, level: int) -> int | None:
    """Return where a fallen register is back at its level, unless it has started afresh."""
    dips = 0
    for at in range(fall, len(readings)):
        mwh = readings[at].mwh
        if mwh >= level:
            return at
        dips += mwh != 0
        if dips > _LONGEST_DIP or (at > fall and 0 < 2 * mwh < level):
            return None
    return None if dips else len(readings)


def _without_opening_zeros(readings: list[_Reading]) -> list[_Reading]:
    """A leap from nothing to a lifetime's total is not energy."""
    first = next((at for at, reading in enumerate(readings) if reading.mwh), 0)
    steepest = max((new.mwh - old.mwh for old, new in pairwise(readings[first:])), default=0)
    return readings[first:] if first and readings[first].mwh > _LEAP * steepest > 0 else readings
