"""Puts a channel's samples on the UTC time line, through clock changes and repeated rows."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from decimal import Decimal
from itertools import pairwise

from . import amounts
from .model import Channel, Context, FileError, Sample, Value

_SECOND = timedelta(seconds=1)


def place(channel: Channel, mark: str, context: Context) -> list[Value]:
    """Return a value for each distinct time, in order."""
    samples = channel.samples[::-1] if _descends(channel.samples) else channel.samples
    read = [amounts.read(sample.text, mark, sample.line) for sample in samples]
    clock = _WallClock(samples, read, context)
    values: dict[int, Value] = {}
    repeats = 0
    for sample, amount in zip(samples, read, strict=True):
        time = clock.instant(sample, amount)
        if time is None:
            continue
        new = Value(time, _end(sample, time, context), amount, sample.line)
        old = values.setdefault(time, new)
        if old.amount is None:
            values[time] = new
        elif old is not new and amount is not None:
            if (old.end, old.amount) != (new.end, amount):
                raise FileError(
                    f"{channel.name!r} has {amount} at {sample.time}, but line {old.line} has "
                    f"{old.amount}. Remove one; or if the clocks went back, check --timezone.",
                    sample.line,
                )
            repeats += 1
    if repeats:
        context.warn(f"{channel.name!r}: rows that repeat others count once ({repeats:,}).")
    return [values[time] for time in sorted(values)]


class _WallClock:
    """Of a time that occurs twice, the first row is the earlier, however the hours are mixed."""

    def __init__(self, samples: list[Sample], read: list[Decimal | None], context: Context) -> None:
        self._context = context
        self._amounts: dict[datetime, list[Decimal | None]] = defaultdict(list)
        for sample, amount in zip(samples, read, strict=True):
            self._amounts[sample.time].append(amount)
        self._seen: set[datetime] = set()
        self._latest: dict[date, datetime] = {}

    def instant(self, sample: Sample, amount: Decimal | None) -> int | None:
        wall = sample.time
        early, late = _candidates(wall, self._context)
        alike = self._amounts[wall]
        if early > late:
            return self._skipped(sample, amount, early, late)
        if early == late:
            if len(alike) == 2 and wall not in self._seen and not sample.end:
                # The last interval of summer time may be said to end at 03:00.
                before, after = _candidates(wall - _SECOND, self._context)
                if before < after and alike[0] != alike[1]:
                    self._seen.add(wall)
                    return before + 1
            return early
        latest = self._latest[wall.date()] = max(wall, self._latest.get(wall.date(), wall))
        if wall not in self._seen:
            self._seen.add(wall)
            return late if len(alike) == 1 and wall < latest else early
        return late if amount != alike[0] or alike.count(amount) == len(alike) else early

    def _skipped(self, sample: Sample, amount: Decimal | None, early: int, late: int) -> int | None:
        """Files with 24 hours in every day leave the hour that never was empty, or zero."""
        before, after = _candidates(sample.time - _SECOND, self._context)
        if before == after and sample.time + (early - late) * _SECOND not in self._amounts:
            return early  # The moment of the change itself, by the old clock.
        if not amount:
            return None
        raise FileError(
            f"{sample.time} does not exist in {self._context.zone()}, where the clocks went "
            "forward. Give the file's own zone with --timezone; one that keeps to UTC+1 all year "
            "is Etc/GMT-1.",
            sample.line,
        )


def _candidates(time: datetime, context: Context) -> tuple[int, int]:
    """Return the instants before and after a change. They are reversed if the time was skipped."""
    if time.tzinfo:
        return (int(time.timestamp()),) * 2
    local = time.replace(tzinfo=context.zone())
    return int(local.timestamp()), int(local.replace(fold=1).timestamp())


def _end(sample: Sample, start: int, context: Context) -> int | None:
    if sample.end is None:
        return None
    lengths = [end - start for end in _candidates(sample.end, context) if end > start]
    if not lengths:
        raise FileError(
            f"the interval from {sample.time} ends at {sample.end}, which is no later. "
            "Correct it; or if the clocks went back, check --timezone.",
            sample.line,
        )
    length = min(lengths)
    shown = int((sample.end.replace(tzinfo=None) - sample.time.replace(tzinfo=None)) / _SECOND)
    if 0 < shown < 3600 and not sample.end.tzinfo:
        length = shown  # Both ends may be by the clock that held at the start.
    if length % 60 == 59:  # Until 00:14:59 and until 00:14 both include the last unit.
        length += 1
    elif length % 900 == 840:
        length += 60
    return start + length


def _descends(samples: list[Sample]) -> bool:
    steps = list(pairwise(sample.time.replace(tzinfo=None) for sample in samples))
    return sum(old > new for old, new in steps) > sum(old < new for old, new in steps)
