"""A point's readings in a period, judged with enough of their neighbours for that to be certain."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from operator import attrgetter

from ..records.filings import FOREVER
from ..records.filings.corrections import Correction
from ..records.record import is_estimate
from . import bases, corrections, plausibility
from .bases import LONGEST_AHEAD_S, Base, Limit
from .history import History, Registers
from .plausibility import EARLIEST_S, NO_CREDIBLE_DATE, Flag

OUT_OF_LINE = "out_of_line"
"""The flag of a reading that looked plausible when it came."""

_SETTLING = bases.IN_A_ROW + 1
"""After so many readings that fit each other, nothing before them bears on what follows."""
_WIDER = 8
_SET_BACK = Flag.TIME_BACKWARDS.value
_UNDATED = NO_CREDIBLE_DATE & ~_SET_BACK


@dataclass(frozen=True)
class Review:
    readings: list[Registers]
    """All that were looked at, in the order in which they were made."""
    bases: list[Base]

    @cached_property
    def counted(self) -> dict[int, Registers]:
        """By position."""
        return {reading.position: reading for base in self.bases for reading in base}

    def flags(self, position: int, on_arrival: int) -> list[str]:
        """Say why a reading does not count; nothing if it does."""
        return [] if position in self.counted else plausibility.names(on_arrival) or [OUT_OF_LINE]


def of_period(history: History, point: str, start: int, end: int) -> Review:
    """The bases reach to the nearest good reading beyond each end, and may go further."""
    if corrections.is_first_edition(history):
        readings = history.registers(point, start, end)
        return Review(readings, list(_by_device(readings)))
    standing = [filed.filing for filed in corrections.standing(history, point)]
    return with_corrections(history, point, start, end, standing)


def with_corrections(
    history: History, point: str, start: int, end: int, standing: Sequence[Correction]
) -> Review:
    """Judge by the second edition, for a caller who has the point's corrections at hand."""
    set_limits = [correction for correction in standing if correction.max_power_w]
    end = history.last_setback_s(point, end, min(end + 2 * LONGEST_AHEAD_S, FOREVER)) or end
    readings = history.readings(point, start, end, _SETTLING)
    is_plain = not set_limits and not any(map(attrgetter("flags"), readings))
    if not readings or (is_plain and readings[0].device == readings[-1].device):
        return Review(readings, [readings] if readings else [])

    limits, beyond = limits_of(history, point, set_limits), _SETTLING
    while not _is_enough(readings, start, end, beyond, limits):
        beyond *= _WIDER
        readings = history.readings(point, start, end, beyond)
    if _may_lack_neighbours(readings):
        first, last = readings[0].position, readings[-1].position
        readings = history.readings_entered(point, first, last, bases.MOST_AHEAD + 1)
    readings = _as_signed(history, readings)
    dated = [reading for reading in readings if is_dated(reading)]
    found: list[Base] = []
    for run in _by_device(dated):
        found = bases.joined(found, bases.of(run, limits[run[0].device]))
    return Review(readings, _with_passed_on_quality(found, readings))


def reaches_back_to(history: History, point: str, time: int) -> int:
    """Return the earliest time at which news from a time on can change which readings count."""
    before = max(time - 1, 0)
    return min([time, *(base[0].time for base in of_period(history, point, before, time).bases)])


def limits_of(history: History, point: str, standing: Sequence[Correction]) -> dict[int, Limit]:
    """By device."""
    return {meter.position: Limit(meter.max_power_w, standing) for meter in history.meters(point)}


def is_dated(reading: Registers) -> bool:
    """A date that was behind when it came may yet turn out right."""
    return not reading.flags & _UNDATED and reading.time >= EARLIEST_S


def _by_device(readings: list[Registers]) -> Iterator[list[Registers]]:
    return (list(run) for _, run in groupby(readings, attrgetter("device")))


def _may_lack_neighbours(readings: list[Registers]) -> bool:
    """Readings are found by their dates, so one with a wrong date comes without those around it."""
    times = [reading.time for reading in readings if not reading.flags & _UNDATED]
    return (
        readings[0].device != readings[-1].device
        or any(reading.flags & _SET_BACK for reading in readings)
        or times != sorted(times)
    )


def _is_enough(
    readings: list[Registers], start: int, end: int, beyond: int, limits: dict[int, Limit]
) -> bool:
    """Say whether, beyond each end, the readings either settle or run out."""
    credible = [reading for reading in readings if not reading.flags & NO_CREDIBLE_DATE]
    earlier = [reading for reading in credible if reading.time <= start]
    later = [reading for reading in credible if reading.time >= end]
    return all(len(side) < beyond or _settles(side, limits) for side in (earlier, later))


def _settles(readings: list[Registers], limits: dict[int, Limit]) -> bool:
    in_a_row = 1
    for old, new in pairwise(readings):
        fits = old.device == new.device and limits[new.device].fits(old, new)
        # A register that is stuck on a wrong value fits itself too.
        in_a_row = in_a_row + 1 if fits and (bases.rises(old, new) or not new.flags) else 1
        if in_a_row == _SETTLING:
            return True
    return False


def _as_signed(history: History, readings: list[Registers]) -> list[Registers]:
    """Undo two things that filing does after a flagged reading.

    One that is dated too early is filed under a later time, and quality bits are passed on.
    """
    inherited = [0, *(reading.quality if reading.flags else 0 for reading in readings)]
    altered = [
        number
        for number, reading in enumerate(readings)
        if reading.flags & _SET_BACK or is_estimate(inherited[number])
    ]
    records = history.records([readings[number].position for number in altered]) if altered else []
    restored = readings.copy()
    for number, record in zip(altered, records, strict=True):
        reading = readings[number]
        restored[number] = reading._replace(
            time=record.time if reading.flags & _SET_BACK else reading.time,
            quality=reading.quality & ~inherited[number] | record.quality,
        )
    return restored


def _with_passed_on_quality(found: list[Base], readings: list[Registers]) -> list[Base]:
    """What a left-out reading says of its energy holds for the span that takes its place."""
    counted = {reading.position for base in found for reading in base}
    passed_on, bits = {}, 0
    for reading in readings if len(counted) < len(readings) else ():
        if reading.position not in counted:
            bits |= reading.quality
        elif bits:
            passed_on[reading.position], bits = reading._replace(quality=reading.quality | bits), 0
    if not passed_on:
        return found
    return [[passed_on.get(reading.position, reading) for reading in base] for base in found]
