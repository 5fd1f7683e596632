"""Finds the columns that say when, and reads each row's time and end from them."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from . import dates, words
from .model import Context, FileError, Row, listed
from .tables import Table

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Timing:
    columns: set[int]
    times: list[datetime]
    ends: list[datetime | None]
    stamp: str | None
    """`start` or `end`, if the table shows which of them `times` are."""


@dataclass(frozen=True)
class _Field:
    """A time in one column, or in a column of dates and one of times of day."""

    name: str
    date: int
    clock: int | None = None

    def text(self, row: Row) -> tuple[str, str]:
        """Return the time, and the end if the cell holds a range."""
        day = dates.from_number(row.cells[self.date])
        if self.clock is None:
            return dates.halves(day)
        start, end = dates.halves(row.cells[self.clock])
        return f"{_without_midnight(day)} {start or '?'}", end


def read(table: Table, context: Context) -> Timing:
    samples = [table.sample(column) for column in range(len(table.names))]
    dated = [at for at, cells in enumerate(samples) if _holds_dates(table.names[at], cells)]
    clocks = [at for at, cells in enumerate(samples) if _mostly(list(map(dates.is_clock, cells)))]
    if not dated:
        raise FileError("no column of dates was found. Name it with --time-column.")
    clocks = [at for at in clocks if len(set(samples[at])) > 1 or len(table.body) == 1]
    start, end = _choose(_fields(table, samples, dated, clocks), table, context)
    context.understood["time_column"] = start.name
    texts = [start.text(row) for row in table.body]
    if end and end.date == start.date and end.clock is not None:
        texts = [(t[0], row.cells[end.clock]) for t, row in zip(texts, table.body, strict=True)]
    elif end:
        texts = [(t[0], end.text(row)[0]) for t, row in zip(texts, table.body, strict=True)]
    times, ends = _moments(texts, table, start.name, context)
    stamp = "start" if words.says(words.START, start.name) else None
    if _is_end(start) or any(" 24:00" in text or "T24:00" in text for text, _ in texts):
        stamp = "end"
    hours = _hour_column(table, samples, times)
    if hours is not None:
        times, stamp = _with_hours(times, table, hours, context), "start"
    columns = {*dated, *clocks, *([] if hours is None else [hours])}
    return Timing(columns, times, ends, stamp)


def _holds_dates(name: str, cells: list[str]) -> bool:
    if (
        words.says(words.TIME, name)
        and not words.names_a_flow(name)
        and not words.unit_within(name)
    ):
        cells = list(map(dates.from_number, cells))
    return _mostly(list(map(dates.is_date, cells)))


def _fields(
    table: Table, samples: list[list[str]], dated: list[int], clocks: list[int]
) -> list[_Field]:
    days = [at for at in dated if not any(":" in _without_midnight(c) for c in samples[at])]
    fields = []
    for number, clock in enumerate(clocks if days else ()):
        nearest = max((at for at in days if at < clock), default=days[0])
        day = days[number] if len(days) == len(clocks) else nearest
        fields.append(_Field(f"{table.names[day]} + {table.names[clock]}", day, clock))
    used = {field.date for field in fields}
    fields += [_Field(table.names[at], at) for at in dated if at not in used]
    return sorted(fields, key=lambda field: field.date)


def _choose(fields: list[_Field], table: Table, context: Context) -> tuple[_Field, _Field | None]:
    sample = table.body[:500]
    variety = {field: len({field.text(row) for row in sample}) for field in fields}
    varied = [field for field in fields if variety[field] * 2 > max(variety.values())]
    starts = [field for field in varied if not _is_end(field)]
    ends = [field for field in varied if _is_end(field)]
    if wanted := context.options.time_column:
        column = table.find(wanted, "--time-column")
        starts = [field for field in fields if column in (field.date, field.clock)][:1]
        if not starts:
            raise FileError(f"the column {wanted!r} holds no dates. Name another in --time-column.")
    if not starts:
        return ends[0], None
    starts = [field for field in starts if words.says(words.START, field.name)] or starts
    starts = [field for field in starts if _is_absolute(field, sample[0])][:1] or starts
    if len({tuple(field.text(row) for row in sample) for field in starts}) > 1:
        raise FileError(
            f"{listed(field.name for field in starts)} all hold times. "
            "Name the one to use with --time-column."
        )
    start = starts[0]
    absolute = _is_absolute(start, sample[0])
    alike = (f for f in ends if f != start and _is_absolute(f, sample[0]) == absolute)
    return start, next(alike, None)


def _moments(
    texts: list[tuple[str, str]], table: Table, name: str, context: Context
) -> tuple[list[datetime], list[datetime | None]]:
    lines: dict[str, int] = {}
    for (start, end), row in zip(texts, table.body, strict=True):
        lines.setdefault(start, row.line)
        if end and not dates.is_clock(end):
            lines.setdefault(end, row.line)
    moments = dates.read(lines, f"{name} {table.titles}", context)
    if _is_in_utc(name):
        moments = {text: m if m.tzinfo else m.replace(tzinfo=UTC) for text, m in moments.items()}
    times = [moments[start] for start, _ in texts]
    ends = [moments.get(end) or _on_the_day(end, moments[start]) for start, end in texts]
    # From 1 to 31 January includes the 31st, unless another row starts on it.
    if all(end and _is_midnight(end) for end in ends) and all(map(_is_midnight, times)):
        pairs = list(zip(times, ends, strict=True))
        if any(time == end for time, end in pairs) or (
            len(pairs) > 1 and set(times).isdisjoint(ends) and ":" not in texts[0][1]
        ):
            ends = [end and end + _DAY for end in ends]
    return times, ends


def _on_the_day(text: str, start: datetime) -> datetime | None:
    if (clock := dates.clock(text)) is None:
        return None
    end = start.replace(hour=0, minute=0, second=0) + clock.since_midnight
    return end + _DAY if _is_midnight(end) and end <= start else end


def _hour_column(table: Table, samples: list[list[str]], times: list[datetime]) -> int | None:
    for column, cells in enumerate(samples):
        if (
            cells
            and words.says(words.HOUR, table.names[column])
            and len(words.plain(table.names[column]).split()) < 4
            and all(len(cell) < 3 and cell.isdecimal() and int(cell) <= 25 for cell in cells)
            and all(map(_is_midnight, times))
        ):
            return column
    return None


def _with_hours(
    days: list[datetime], table: Table, column: int, context: Context
) -> list[datetime]:
    """Hours from 0 are what the clock shows; hours from 1 count through the day."""
    hours = []
    for line, cells in table.body:
        if len(cells[column]) > 2 or not cells[column].isdecimal():
            raise FileError(f"{cells[column][:40]!r} is not an hour. Correct it.", line)
        hours.append(int(cells[column]))
    pairs = zip(days, hours, strict=True)
    if 0 in hours:
        return [day + timedelta(hours=hour) for day, hour in pairs]
    zone = context.zone()
    return [
        day.replace(tzinfo=day.tzinfo or zone).astimezone(UTC) + timedelta(hours=hour - 1)
        for day, hour in pairs
    ]


def _is_end(field: _Field) -> bool:
    return words.says(words.END, field.name) and not words.says(words.START, field.name)


def _is_absolute(field: _Field, row: Row) -> bool:
    clock = dates.spelling(field.text(row)[0])
    return _is_in_utc(field.name) or bool(clock and clock[1] and clock[1].offset)


def _is_in_utc(name: str) -> bool:
    """'Time (UTC+1)' is not."""
    return words.says(words.UTC, name) and not any(map(str.isdigit, name))


def _is_midnight(time: datetime) -> bool:
    return not (time.hour or time.minute or time.second)


def _without_midnight(text: str) -> str:
    return text.removesuffix(" 00:00:00").removesuffix("T00:00:00").removesuffix(" 00:00")


def _mostly(answers: list[bool]) -> bool:
    return sum(answers) * 2 > len(answers)
