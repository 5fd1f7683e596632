"""Rows from text with separators."""

import csv
import io
import re
from itertools import islice

from ..inputs import table
from . import dates
from .model import Context, FileError, Row, bounded

_SEPARATORS = "\t;|,"
_SAMPLED_LINES = 200
_SPACES = str.maketrans(
    dict.fromkeys("\u00a0\u202f\u2009", " ") | dict.fromkeys("\ufeff\u200b\u200e\u200f", "")
)


def rows(text: str, context: Context) -> list[Row]:
    sample = list(islice(io.StringIO(text[: 2**18], newline=None), _SAMPLED_LINES))
    separator = max(_SEPARATORS, key=lambda separator: _dated_lines(sample, separator))
    context.understood["separator"] = "tab" if separator == "\t" else separator
    split = table.split(text, separator, FileError)
    return bounded(Row(line, list(map(clean, cells))) for line, cells in split)


def clean(cell: str) -> str:
    """Trim a cell, and undo what is done to make a spreadsheet keep it as text."""
    if not cell.isascii():
        cell = cell.translate(_SPACES)
    cell = cell.strip()
    if cell.startswith('="') and cell.endswith('"'):
        return cell[2:-1]
    if cell.startswith("'"):
        return cell.strip("'")
    return re.sub(r"\s+", " ", cell) if "  " in cell or "\n" in cell else cell


def _dated_lines(lines: list[str], separator: str) -> int:
    count = 0
    for line in lines:
        cells = next(csv.reader([line[:2000]], delimiter=separator, skipinitialspace=True), [])
        count += len(cells) > 1 and any(
            dates.is_date(dates.from_number(clean(cell))) for cell in cells[:50]
        )
    return count
