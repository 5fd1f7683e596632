"""Whether a record that is signed and in sequence also makes sense."""

from enum import IntFlag
from typing import NamedTuple

from ..records.filings import FOREVER
from ..records.record import Clock, Kind, Record

AHEAD_TOLERANCE_S = 600
EARLIEST_S = 1_262_304_000  # 2010-01-01; a device that counts from the wrong epoch lands before.
_TIMING_SLACK_S = 2  # Times are whole seconds, and a clock may have been corrected by this much.
_KINDS = frozenset(kind.value for kind in Kind)
_UNKNOWN_CLOCK = Clock.UNKNOWN.value  # An enum's member is slow to reach, and this is per record.


class Flag(IntFlag):
    FOREIGN_POINT = 1
    UNKNOWN_KIND = 2
    UNDATED = 4
    TIME_AHEAD = 8
    TIME_BACKWARDS = 16
    REGISTER_FELL = 32
    IMPOSSIBLE_POWER = 64


NO_CREDIBLE_DATE = int(Flag.UNDATED | Flag.TIME_AHEAD | Flag.TIME_BACKWARDS)


class Mark(NamedTuple):
    """A point's last plausible record. Flagged ones never move it, so one bad value spoils one."""

    time: int
    import_mwh: int
    export_mwh: int


def judge(record: Record, mark: Mark | None, max_power_w: int, ahead: bool) -> int:
    """Return the flags of a record for one of the device's own points; 0 is plausible."""
    flags = 0
    if record.kind not in _KINDS:
        flags |= Flag.UNKNOWN_KIND
    if record.clock == _UNKNOWN_CLOCK:
        flags |= Flag.UNDATED
    elif ahead or record.time > FOREVER:
        flags |= Flag.TIME_AHEAD
    elif record.time < (mark.time if mark else EARLIEST_S):
        flags |= Flag.TIME_BACKWARDS
    if mark is not None:
        taken, given = record.import_mwh - mark.import_mwh, record.export_mwh - mark.export_mwh
        if taken < 0 or given < 0:
            flags |= Flag.REGISTER_FELL
        elif not (
            flags & NO_CREDIBLE_DATE
            or is_possible(taken + given, record.time - mark.time, max_power_w)
        ):
            flags |= Flag.IMPOSSIBLE_POWER
    return int(flags)


def is_possible(mwh: int, seconds: int, max_power_w: int) -> bool:
    return mwh * 3600 <= max_power_w * 1000 * (seconds + _TIMING_SLACK_S)


def is_ahead(record: Record, now_s: int) -> bool:
    return record.time > now_s + AHEAD_TOLERANCE_S and record.clock != _UNKNOWN_CLOCK


def names(flags: int) -> list[str]:
    return [name.lower() for name, flag in Flag.__members__.items() if flags & flag]
