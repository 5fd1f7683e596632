"""Recorded charging sessions, from a table with an arrival, a departure and an energy."""

import re
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from ..errors import InputError
from ..inputs.text import read_text
from ..meterfiles import amounts, dates, delimited, words
from ..meterfiles.model import Channel, Context, FileError, Row, Sample, listed
from ..meterfiles.options import MAX_BYTES

MAX_STAY_DAYS = 31
MAX_SPAN_DAYS = 3660
MAX_SESSION_WH = 5_000_000
_MOST_TITLE_ROWS = 50
_ARRIVAL = re.compile(r"\b(arriv|start|begin|creat|connect|plug ?in|plugged in|from)")
_DEPARTURE = re.compile(r"\b(depart|end|stop|finish|disconnect|unplug|plug ?out|plugged out|to\b)")
_ENERGY = re.compile(r"\b(k?wh|energy|consumption)\b")
_NOT_DELIVERED = re.compile(r"\b(request\w*|price|cost|per|currency|meter)\b")
_WH = {"Wh": 1, "kWh": 1000, "MWh": 1_000_000}


@dataclass(frozen=True, slots=True, order=True)
class Session:
    arrival: int
    departure: int
    wh: int


def read(path: Path, context: Context) -> list[Session]:
    """Sessions with a value missing are left out, with a warning."""
    try:
        return _sessions(delimited.rows(read_text(path, MAX_BYTES), context), context)
    except FileError as error:
        raise InputError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None


def _sessions(table: list[Row], context: Context) -> list[Session]:
    header, columns = _header(table)
    rows = []
    for line, cells in table:
        if line > header.line and cells != header.cells:
            rows.append(Row(line, [cells[column] for column in columns]))
    if gaps := {row.line for row in rows if any(map(amounts.is_missing, row.cells))}:
        context.warn(
            f"Left out for a missing value: {len(gaps)} rows, the first on line {min(gaps)}."
        )
        rows = [row for row in rows if row.line not in gaps]
    if not rows:
        raise FileError("there is no complete session below the header.")
    texts = {dates.from_number(cell): line for line, cells in rows for cell in cells[:2]}
    moments = dates.read(texts, header.cells[columns[0]], context)
    heading = header.cells[columns[2]]
    unit = "kWh" if "kwh" in heading.lower() else words.unit_within(heading)
    if unit is None or unit not in _WH:
        raise FileError(f"{heading[:80]!r} names no unit. Add kWh or Wh to it.", header.line)
    samples = [
        Sample(line, moments[dates.from_number(start)], moments[dates.from_number(end)], energy)
        for line, (start, end, energy) in rows
    ]
    mark = amounts.decimal_mark([Channel(heading, unit, samples=samples)], context)
    sessions = sorted(_session(sample, mark, _WH[unit], context) for sample in samples)
    if sessions[-1].arrival - sessions[0].arrival > MAX_SPAN_DAYS * 86_400:
        raise FileError(f"the sessions span over {MAX_SPAN_DAYS:,} days. Check the dates.")
    return sessions


def _session(sample: Sample, mark: str, unit_wh: int, context: Context) -> Session:
    def instant(moment: datetime, fold: int) -> int:
        return int(moment.replace(tzinfo=moment.tzinfo or context.zone(), fold=fold).timestamp())

    amount = amounts.read(sample.text, mark, sample.line)
    if amount is None or not 0 <= amount * unit_wh <= MAX_SESSION_WH:
        raise FileError(f"{sample.text} is not 0 to 5,000 kWh. Check its unit.", sample.line)
    # In the hour that the clocks repeat, take the longer stay.
    arrival, departure = (
        instant(sample.time, 0),
        max(instant(sample.end or sample.time, n) for n in (0, 1)),
    )
    if not 0 <= departure - arrival <= MAX_STAY_DAYS * 86_400:
        raise FileError(
            f"the departure must be 0 to {MAX_STAY_DAYS} days after the arrival. Correct it.",
            sample.line,
        )
    return Session(arrival, departure, round(amount * unit_wh))


def _header(table: list[Row]) -> tuple[Row, list[int]]:
    for number, row in enumerate(table[:_MOST_TITLE_ROWS]):
        below = table[number + 1 : number + 1 + _MOST_TITLE_ROWS]
        matching = {}
        for what, meaning in (("arrival", _ARRIVAL), ("departure", _DEPARTURE)):
            matching[what] = [
                n
                for n, name in enumerate(row.cells)
                if words.says(meaning, name)
                and any(dates.is_date(dates.from_number(row.cells[n])) for row in below)
            ]
        matching["energy"] = [
            n
            for n, name in enumerate(row.cells)
            if words.says(_ENERGY, name) and not words.says(_NOT_DELIVERED, name)
        ]
        if all(matching.values()):
            for what, columns in matching.items():
                if len(columns) > 1:
                    names = listed(row.cells[n] for n in columns)
                    raise FileError(f"any of {names} could be the {what}. Keep one.", row.line)
            return row, [columns[0] for columns in matching.values()]
    raise FileError(
        "no header with sessions below it was found. Name three columns arrival, departure and "
        "kwh, with a date and a time in each of the first two."
    )
