"""CSV in which a user's text stays text when a spreadsheet opens it."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import chain

_FORMULA_SIGNS = tuple("=+-@\uff1d\uff0b\uff0d\uff20")


def lines(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Iterator[str]:
    """Give numbers as int or Decimal. None, for missing, becomes an empty cell."""
    line = io.StringIO()
    # All text is quoted, since a spreadsheet may split at semicolons or tabs instead.
    writer = csv.writer(line, quoting=csv.QUOTE_NONNUMERIC)
    for row in chain([headings], rows):
        writer.writerow(map(_cell, row))
        yield line.getvalue()
        line.seek(0)
        line.truncate()


def scaled(value: int | None, places: int) -> Decimal | None:
    """Return a count of small units in a larger one, exactly."""
    return None if value is None else Decimal(value).scaleb(-places)


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str) and value.lstrip().startswith(_FORMULA_SIGNS):
        return f"'{value}"
    return value
