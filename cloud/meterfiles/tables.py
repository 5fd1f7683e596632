"""Finds the table among a file's rows: its titles, header, units, body and footer."""

from collections import Counter
from dataclasses import dataclass

from . import amounts, dates, words
from .model import Context, FileError, Row, check_size, listed

_SAMPLED_ROWS = 300
_FEWEST_TIMES_OF_DAY = 4


@dataclass(frozen=True)
class Table:
    names: list[str]
    units: list[str | None]
    body: list[Row]
    titles: str

    def sample(self, column: int) -> list[str]:
        """Return filled cells from all over a column."""
        cells = [cell for _, cells in self.body if (cell := cells[column])]
        spread = cells[:50] + cells[50 :: len(cells) // 100 * 2 + 1]
        filled = [cell for cell in spread if not amounts.is_missing(cell)]
        return filled or [cell for cell in dict.fromkeys(cells) if not amounts.is_missing(cell)]

    def find(self, name: str, flag: str) -> int:
        for column, heading in enumerate(self.names):
            if heading.casefold() == name.casefold():
                return column
        raise FileError(f"there is no column {name[:80]!r}. {flag} takes {listed(self.names)}.")


def find(rows: list[Row], context: Context) -> Table:
    column = _dated_column(rows, context)
    first = _first_of_body(rows, column)
    above = rows[:first]
    width = max(_filled(row) for row in rows[first : first + _SAMPLED_ROWS])
    headers = [row for row in above[-8:] if _filled(row) >= width / 2 and any(row.cells[1:])]
    header = max(reversed(headers), key=_worth_as_header, default=None)
    names = list(header.cells) if header else [""] * len(rows[0].cells)
    units = [words.unit_within(name) for name in names]
    for row in above:
        if header and row.line > header.line:
            units = [words.unit(cell) or old for cell, old in zip(row.cells, units, strict=True)]
            names[column] = names[column] or row.cells[column]
    body = _body(rows[first:], above, column, context)
    if header and "separator" in context.understood:
        _check_width(body, max(map(_extent, headers)))
    titles = " ".join(cell for row in above if row is not header for cell in row.cells if cell)
    return _unpivot(Table(names, units, body, titles[:5000]))


def _dated_column(rows: list[Row], context: Context) -> int:
    """Return the column that shows which rows are data. Numbers count only if no text does."""
    sample = rows[:_SAMPLED_ROWS]
    wanted = (context.options.time_column or "").casefold()
    timely = {
        column
        for row in sample
        for column, cell in enumerate(row.cells)
        if cell[:1].isalpha() and (cell.casefold() == wanted or words.says(words.TIME, cell))
    }
    counts: Counter[tuple[bool, int]] = Counter()
    for row in sample:
        for column, cell in enumerate(row.cells[:50]):
            if dates.is_date(cell):
                counts[False, column] += 1
            elif (dates.is_epoch(cell) and (column in timely or column == 0)) or (
                dates.is_serial(cell) and column in timely
            ):
                counts[True, column] += 1
    if not counts:
        raise FileError("no column of dates was found. Each row needs one, as in 2026-03-31 14:00.")
    most = max(counts.values())
    numeric, column = min(key for key, count in counts.items() if count > most * 0.6)
    if numeric:
        for row in rows:
            row.cells[column] = dates.from_number(row.cells[column])
    return column


def _first_of_body(rows: list[Row], column: int) -> int:
    def has_value(row: Row) -> bool:
        return any(amounts.is_number(cell) for at, cell in enumerate(row.cells) if at != column)

    valued = (
        n for n, row in enumerate(rows) if dates.is_date(row.cells[column]) and has_value(row)
    )
    first = next(valued, None)
    if first is None:
        raise FileError("no row has both a date and a value.")
    while first and dates.is_date(rows[first - 1].cells[column]):
        first -= 1
    # A first row with a broken date must not pass for a header.
    if first > 1 and has_value(rows[first - 1]) and rows[first - 1].cells[column][:1].isdigit():
        return first - 1
    return first


def _worth_as_header(row: Row) -> tuple[int, bool]:
    names = {cell for cell in row.cells[1:] if cell and not amounts.is_number(cell)}
    if any(map(words.unit, names)) and all(words.unit(n) or n[0] in "[(" for n in names):
        return 0, False
    return len(names), any(map(words.names_a_flow, names))


def _body(rows: list[Row], above: list[Row], column: int, context: Context) -> list[Row]:
    body, skipped = [], []
    repeats = {tuple(row.cells) for row in above}
    dated = [dates.is_date(row.cells[column]) for row in rows]
    last = len(rows) - dated[::-1].index(True)
    for number, row in enumerate(rows):
        cell = row.cells[column]
        if dated[number]:
            body.append(row)
        elif tuple(row.cells) in repeats or words.says(words.TOTAL, " ".join(row.cells[:3])):
            continue
        elif cell[:1].isdigit() and (number < last or _filled(row) > 1 or ":" in cell):
            raise FileError(f"{cell[:40]!r} is not a date and time. Correct it.", row.line)
        elif any(map(amounts.is_number, row.cells)):
            if number < last:
                raise FileError(f"there is a value, but {cell[:40]!r} is no date.", row.line)
            skipped.append(row.line)
    if skipped:
        context.warn(f"Rows without a date are left out as a footer, from line {skipped[0]}.")
    return body


def _check_width(body: list[Row], width: int) -> None:
    for row in body:
        if any(map(amounts.is_number, row.cells[width:])):
            raise FileError(
                "there are more values than columns. "
                "Put quotes around a value that contains the separator.",
                row.line,
            )


def _unpivot(table: Table) -> Table:
    """Turn a row for each day, with a column for each time of day, into a row for each time."""
    clocks = {at: name for at, name in enumerate(table.names) if dates.is_clock(name)}
    if len(clocks) < _FEWEST_TIMES_OF_DAY:
        return Table(_distinct(table.names), table.units, table.body, table.titles)
    if clocks[max(clocks)] in ("0:00", "00:00", "00:00:00"):
        clocks[max(clocks)] = "24:00"
    kept = [
        at
        for at, name in enumerate(table.names)
        if at not in clocks
        if words.says(words.IDENTIFIER, name)
        or not all(amounts.is_number(cell) and not dates.is_date(cell) for cell in table.sample(at))
    ]
    count = len(table.body) * len(clocks)
    check_size(count, len(kept), count * (len(kept) + 2))
    body = [
        Row(line, [*(cells[at] for at in kept), clock, cells[column]])
        for line, cells in table.body
        for column, clock in clocks.items()
    ]
    names = _distinct([*(table.names[at] for at in kept), "time", "value"])
    units: list[str | None] = [None] * len(names)
    units[-1] = next(filter(None, table.units), None)
    return Table(names, units, body, table.titles)


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    headings = []
    for number, name in enumerate(names, 1):
        if not name:
            headings.append(f"column {number}")
        elif counts[name] > 1:
            headings.append(f"{name[:200]} #{number}")
        else:
            headings.append(name[:200])
    return headings


def _filled(row: Row) -> int:
    return len(row.cells) - row.cells.count("")


def _extent(row: Row) -> int:
    return max(at for at, cell in enumerate(row.cells, 1) if cell)
