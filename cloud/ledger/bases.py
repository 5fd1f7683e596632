"""Which of one device's readings count: runs of them that fit each other, called bases.

A record's flags are the verdict on it when it came. This one also knows what came afterwards.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from ..records.filings.corrections import Correction
from .history import Registers
from .plausibility import is_possible

Base = list[Registers]

IN_A_ROW = 3
"""So many readings make a new base."""
LONGEST_AHEAD_S, MOST_AHEAD = 86_400, 96
"""A clock that was ahead for longer than this, or for more readings, is believed."""
_LONGEST_USUAL_S = 3600


@dataclass(frozen=True)
class Limit:
    """The power that a point's register can show."""

    enrolled_w: int
    corrections: Sequence[Correction] = ()
    """Those that set a limit, in the order of their entries."""

    def at(self, time: int) -> int:
        """Return the limit of the stretch that ends at a time."""
        for correction in reversed(self.corrections):
            if correction.start < time <= correction.end and correction.max_power_w:
                return correction.max_power_w
        return self.enrolled_w

    def fits(self, old: Registers, new: Registers, seconds: int | None = None) -> bool:
        """Say whether one reading can follow another: in the time between, or in `seconds`."""
        taken, given = new.import_mwh - old.import_mwh, new.export_mwh - old.export_mwh
        if taken < 0 or given < 0 or new.time < old.time:
            return False
        seconds = new.time - old.time if seconds is None else seconds
        return is_possible(taken + given, seconds, self.at(new.time))


def of(readings: list[Registers], limit: Limit) -> list[Base]:
    """Take dated readings in the order in which they were made. Those in no base are left out."""
    if all(map(limit.fits, readings, readings[1:])):
        return [readings] if readings else []
    first, *others = _without_lone_values(readings, limit)
    bases = [[first]]
    doubted: list[Registers] = []  # They fit each other, but not the base.
    for reading in others:
        last = bases[-1][-1]
        if doubted and (
            not limit.fits(doubted[-1], reading) or doubted[0].time < last.time <= reading.time
        ):
            doubted = []
        # Else a register that jumped would be believed, once enough time had passed.
        stays_up = bool(doubted) and follows(last, doubted[0])
        if limit.fits(last, reading) and not stays_up:
            bases[-1].append(reading)
            doubted = []
            continue
        doubted.append(reading)
        is_a_base = len(doubted) >= IN_A_ROW and rises(doubted[0], reading)
        if reading.time < last.time:
            mended = _without_dates_ahead(bases[-1], doubted, limit, is_a_base)
            if mended:
                bases[-1:], doubted = mended, []
        elif is_a_base:
            bases.append(doubted)
            doubted = []
    return bases


def joined(earlier: list[Base], later: list[Base]) -> list[Base]:
    """Append a device's bases to its predecessor's, whose last date they may show to be wrong."""
    if earlier and later and len(earlier[-1]) > 1 and len(later[0]) >= IN_A_ROW:
        before_last, last = earlier[-1][-2:]
        if before_last.time <= later[0][0].time and later[0][IN_A_ROW - 1].time < last.time:
            return [*earlier[:-1], earlier[-1][:-1], *later]
    return earlier + later


def rises(old: Registers, new: Registers) -> bool:
    return new.import_mwh + new.export_mwh > old.import_mwh + old.export_mwh


def follows(old: Registers, new: Registers) -> bool:
    """Neither the time nor a register falls."""
    return (
        old.time <= new.time
        and old.import_mwh <= new.import_mwh
        and old.export_mwh <= new.export_mwh
    )


def _without_lone_values(readings: list[Registers], limit: Limit) -> list[Registers]:
    kept = readings[:1]
    for number, (reading, following) in enumerate(pairwise(readings[1:]), 1):
        after_next = readings[number + 2] if number + 2 < len(readings) else None
        if not _is_lone(kept[-1], reading, following, after_next, limit):
            kept.append(reading)
    return kept + readings[1:][-1:]


def _is_lone(
    previous: Registers,
    reading: Registers,
    following: Registers,
    after_next: Registers | None,
    limit: Limit,
) -> bool:
    """Say whether a reading is out of line with its neighbours, which agree with each other."""
    fits_previous, fits_following = limit.fits(previous, reading), limit.fits(reading, following)
    if (fits_previous and fits_following) or not limit.fits(previous, following):
        return False
    if fits_following and follows(previous, reading):
        # It rose too quickly. That is a date too early if the rise is usual, and else a step.
        usual_s = min(following.time - reading.time, _LONGEST_USUAL_S)
        if after_next and after_next.time > following.time:
            usual_s = min(usual_s, after_next.time - following.time)
        return limit.fits(previous, reading, usual_s)
    if fits_previous and after_next is None:  # One that only repeats an old value may be stale.
        return rises(previous, following)
    if fits_previous and after_next and limit.fits(reading, after_next):
        # Leaving out the following one would do as well.
        distances = [_off_the_line(previous, one, after_next) for one in (reading, following)]
        return limit.fits(following, after_next) and distances[0] > distances[1]
    return True


def _off_the_line(first: Registers, between: Registers, last: Registers) -> int:
    """Return a measure of how far a reading lies from a steady rise between two others."""

    def risen(reading: Registers) -> int:
        return reading.import_mwh + reading.export_mwh - first.import_mwh - first.export_mwh

    return abs(
        risen(between) * (last.time - first.time) - risen(last) * (between.time - first.time)
    )


def _without_dates_ahead(
    base: Base, set_back: list[Registers], limit: Limit, is_a_base: bool
) -> list[Base]:
    """Return what becomes of a base, if more readings say that its end was dated ahead."""
    kept = bisect_right(base, set_back[0].time, key=lambda reading: reading.time)
    ahead = len(base) - kept
    if (
        ahead >= len(set_back)
        or ahead > MOST_AHEAD
        or base[-1].time - base[kept].time > LONGEST_AHEAD_S
    ):
        return []
    if not kept:
        return [set_back] if ahead == 1 else []
    if limit.fits(base[kept - 1], set_back[0]):
        return [base[:kept] + set_back]
    return [base[:kept], set_back] if is_a_base and ahead < IN_A_ROW else []
