"""Parts a table into channels: by column in wide form, and by label in long form."""

from . import amounts, words
from .model import MAX_COLUMNS, Channel, FileError, Sample
from .tables import Table
from .timing import Timing


def of_table(table: Table, timing: Timing) -> list[Channel]:
    numbers, units, texts = [], [], []
    for column in range(len(table.names)):
        cells = table.sample(column)
        if column in timing.columns or not cells:
            continue
        if _holds_amounts(table, column, cells):
            numbers.append(column)
        elif any(words.unit(cell) not in (None, words.FOREIGN) for cell in cells) or all(
            len(cell) > 1 and words.unit(cell) for cell in cells
        ):
            units.append(column)
        else:
            texts.append(column)
    labels = [column for column in texts if _is_label(table, timing, column)]
    row_labels = [" ".join(cells[at] for at in labels if cells[at]) for _, cells in table.body]
    channels = []
    for column in numbers:
        unit_column = min((at for at in units if at > column), default=max(units, default=None))
        channels += _of_column(table, timing, column, unit_column, row_labels, len(numbers) == 1)
    return channels


def _holds_amounts(table: Table, column: int, cells: list[str]) -> bool:
    name = table.names[column]
    if table.units[column] or words.names_a_flow(name):
        return any(map(amounts.is_number, cells))
    if words.says(words.IDENTIFIER, name) or words.says(words.REMARK, name):
        return False
    if words.METER.fullmatch(words.plain(name)) or words.TARIFF.fullmatch(words.plain(name)):
        return any("." in cell or "," in cell for cell in cells)
    if any(cell.count(".") == 2 and words.names_a_flow(cell) for cell in cells):
        return False  # OBIS codes.
    return sum(map(amounts.is_number, cells)) * 2 >= len(cells)


def _is_label(table: Table, timing: Timing, column: int) -> bool:
    """A label says what was measured, or tells apart rows that have the same time."""
    if words.says(words.REMARK, table.names[column]):
        return False
    cells = [row.cells[column] for row in table.body]
    distinct = set(cells)
    if len(distinct) > MAX_COLUMNS:
        return False
    if any(words.names_a_flow(cell) or words.says(words.OTHER_QUANTITY, cell) for cell in distinct):
        return True
    told_apart = len(set(zip(timing.times, cells, strict=True))) - len(set(timing.times))
    return told_apart * 10 > len(cells)


def _of_column(
    table: Table,
    timing: Timing,
    column: int,
    unit_column: int | None,
    labels: list[str],
    alone: bool,
) -> list[Channel]:
    header = table.names[column]
    usual = table.units[column]
    if not any(table.units) and (titled := words.unit_within(table.titles)) != words.FOREIGN:
        usual = titled
    by_label: dict[tuple[str, str | None], Channel] = {}
    last_units: dict[str, str | None] = {}
    for (line, cells), label, time, end in zip(
        table.body, labels, timing.times, timing.ends, strict=True
    ):
        text, suffix = amounts.split(cells[column])
        if not suffix and unit_column is not None and not table.units[column]:
            suffix = cells[unit_column]
        if not amounts.is_missing(suffix):
            last_units[label] = words.unit(suffix) or words.FOREIGN
        unit = last_units.get(label) or words.unit_within(label) or usual
        if (label, unit) not in by_label:
            if len(by_label) > MAX_COLUMNS:
                raise FileError(f"it has more than the limit of {MAX_COLUMNS:,} channels.")
            telling = not alone or words.says(words.OTHER_QUANTITY, header)
            telling = telling or not words.names_a_flow(label)
            name = f"{label} {header}".strip() if telling else label
            by_label[label, unit] = Channel(name, unit, header, label)
        by_label[label, unit].samples.append(Sample(line, time, end, text))
    return [c for c in by_label.values() if any(amounts.is_number(s.text) for s in c.samples)]
