"""Named columns from a CSV file, whatever its separator, title rows and spelling of headers."""

import csv
import difflib
import io
import re
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .text import is_garbled, read_text

MAX_BYTES = 256 * 2**20
_SEPARATORS = ",;\t|"
_MOST_TITLE_ROWS = 50
_END = "\ud800"  # No decoded file holds this, so it shows whether a quote ran on to the end.


def read_table(
    path: Path,
    required: tuple[str, ...],
    optional: tuple[str, ...],
    most_rows: int,
    encoding: str | None = None,
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's line number and its trimmed cells, in the order of the names given."""

    def refusal(problem: str, line: int) -> InputError:
        return InputError(f"{path}, line {line}: {problem}")

    text = read_text(path, MAX_BYTES, encoding)
    separator, header_line, header = _find_header(path, text, required)
    names = required + optional
    places = [_place(name, names, header, f"{path}, line {header_line}") for name in names]
    count = 0
    for line, row in split(text, separator, refusal):
        cells = [cell.replace("\u00a0", " ").strip() for cell in row]
        if line <= header_line or not any(cells):
            continue
        if cells[0][:1].isalpha() and list(map(_plain, cells)) == header:
            continue  # Repeated where files were joined.
        if any(cells[len(header) :]):
            raise refusal(
                "there are more values than columns. "
                f"Put quotes around a value that contains {separator!r}.",
                line,
            )
        cells += [""] * (len(header) - len(cells))
        values = ["" if place is None else cells[place] for place in places]
        if any(map(is_garbled, values)):
            raise refusal(
                "the text is not UTF-8. "
                "Say what it is with --encoding (Western European Windows: cp1252).",
                line,
            )
        count += 1
        if count > most_rows:
            raise InputError(f"{path} has more than the limit of {most_rows:,} rows.")
        yield line, values
    if not count:
        raise InputError(f"{path} has no rows below its header.")


def split(
    text: str, separator: str, refusal: Callable[[str, int], InputError]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's first line and its cells. `refusal` is given a problem and its line."""
    lines = io.StringIO(f"{text}\n{_END}", newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if row and row[-1].endswith(f"\n{_END}"):
                raise csv.Error("a quote is opened and never closed")
            if row != [_END]:
                yield line, row
            line = reader.line_num + 1
    except csv.Error as error:
        raise refusal(f"{error}.", line) from None


def _find_header(path: Path, text: str, required: tuple[str, ...]) -> tuple[str, int, list[str]]:
    for separator in _SEPARATORS:
        lines = islice(io.StringIO(text[:65536], newline=None), _MOST_TITLE_ROWS)
        for number, line in enumerate(lines, 1):
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            header = [_plain(cell) for cell in cells]
            if set(required) <= set(header):
                return separator, number, header
    raise InputError(f"{path} has no header line with the columns {' and '.join(required)}.")


def _place(name: str, known: tuple[str, ...], header: list[str], where: str) -> int | None:
    if header.count(name) > 1:
        raise InputError(f"{where}: the column {name} appears twice.")
    if name in header:
        return header.index(name)
    # Other columns are ignored, but not one that was probably meant to be this.
    for similar in difflib.get_close_matches(name, sorted({*header} - {*known}), 1, 0.7):
        raise InputError(f"{where}: is the column {similar} meant to be {name}? Rename it.")
    return None


def _plain(header: str) -> str:
    """Make 'Voltage (V)' and 'voltage_v' the same."""
    return "_".join(re.findall(r"[^\W_]+", header.lower()))
