"""Values at even steps of time, from a CSV file."""

from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from zoneinfo import ZoneInfo

from ..errors import InputError
from . import table, times
from .numbers import Decimals

MAX_ROWS = 100_000


def read(
    path: Path, columns: tuple[str, ...], zone: ZoneInfo
) -> tuple[int, int, list[list[Decimal]]]:
    """Return the start, the step in seconds, and each row's values. `time` starts each step."""
    rows: dict[int, tuple[int, list[Decimal]]] = {}
    decimals = Decimals()
    for line, (stamp, *cells) in table.read_table(path, ("time", *columns), (), MAX_ROWS):
        place = f"{path}, line {line}"
        try:
            time = times.instant(stamp, zone)
        except InputError as error:
            raise InputError(f"{place}: {error}") from None
        values = [decimals.exact(cell, place) for cell in cells]
        if rows.setdefault(time, (line, values))[1] != values:
            raise InputError(f"{place}: {stamp} appears twice, with different values.")
    stamps = sorted(rows)
    if len(stamps) < 2:
        raise InputError(f"{path} needs two rows at least, to show how long each lasts.")
    step_s = min(later - earlier for earlier, later in pairwise(stamps))
    for earlier, later in pairwise(stamps):
        if later - earlier != step_s:
            raise InputError(f"{path}, line {rows[later][0]}: a row is missing before this one.")
    return stamps[0], step_s, [rows[time][1] for time in stamps]
