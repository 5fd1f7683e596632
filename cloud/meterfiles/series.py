"""One named column against time, from a CSV file: prices, curves, irradiance."""

import re
from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..inputs import table
from ..inputs.numbers import Decimals
from . import amounts, dates
from .model import Context, FileError
from .options import Options

MAX_ROWS = 1_000_000
_EITHER_MARK = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")


class Value(NamedTuple):
    line: int
    number: Decimal


def values(path: Path, column: str, zone: ZoneInfo) -> dict[int, Value]:
    """Return them by time. Rows without one are left out."""
    listed = table.read_table(path, ("time", column), (), MAX_ROWS)
    rows = [(line, dates.from_number(stamp), cell) for line, (stamp, cell) in listed]
    try:
        moments = dates.read(
            {stamp: line for line, stamp, _ in rows}, "time", Context(Options(), zone)
        )
    except FileError as error:
        advice = re.sub(r"[^.]*--date-order.*", " Write it as 2026-03-31.", str(error))
        raise InputError(f"{path}, line {error.line}: {advice}") from None
    marked = [(line, cell) for line, _, cell in rows if "." in cell or "," in cell]
    if marked and all(_EITHER_MARK.fullmatch(cell) for _, cell in marked):
        raise InputError(
            f"{path}, line {marked[0][0]}: {marked[0][1]} could be thousands or a decimal. "
            "Leave out thousands separators, or write a fourth decimal place."
        )
    by_time: dict[int, Value] = {}
    decimals, seen = Decimals(), set[int]()
    for line, stamp, cell in rows:
        place = f"{path}, line {line}"
        time = _instant(moments[stamp], zone, seen, place)
        seen.add(time)
        if not amounts.is_missing(cell):
            value = Value(line, decimals.exact(cell, place))
            if by_time.setdefault(time, value).number != value.number:
                raise InputError(f"{place}: {stamp} appears twice, with different values.")
    return by_time


def evenly(path: Path, column: str, zone: ZoneInfo) -> tuple[int, int, list[Decimal]]:
    """Return the start, the step in seconds, and a value for each step from its `time` on."""
    by_time = values(path, column, zone)
    stamps = sorted(by_time)
    if len(stamps) < 2:
        raise InputError(f"{path} needs two values at least, to show how long each lasts.")
    step_s = min(later - earlier for earlier, later in pairwise(stamps))
    for earlier, later in pairwise(stamps):
        if later - earlier != step_s:
            raise InputError(f"{path}, line {by_time[later].line}: a value is missing before it.")
    return stamps[0], step_s, [by_time[time].number for time in stamps]


def _instant(moment: datetime, zone: ZoneInfo, seen: set[int], place: str) -> int:
    """Of two rows with a local time that the clocks repeat, the first is the earlier."""
    first, second = (
        int(moment.replace(tzinfo=moment.tzinfo or zone, fold=fold).timestamp()) for fold in (0, 1)
    )
    if second < first:
        raise InputError(f"{place}: the clocks skip that time in {zone}. Add offsets to the times.")
    return second if first in seen else first
