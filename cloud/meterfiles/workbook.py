"""Rows from an xlsx workbook."""

import io
import warnings
import zipfile
from contextlib import closing
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import TYPE_CHECKING

from . import dates
from .delimited import clean
from .model import Context, FileError, Native, Row, bounded, listed

if TYPE_CHECKING:
    from openpyxl import Workbook

MAX_UNPACKED_BYTES = 128 * 2**20
_MAX_PARTS = 1_000
_SAMPLED_ROWS = 200


def rows(data: bytes, context: Context) -> list[Row]:
    import openpyxl  # It parses with defusedxml, which refuses entities.

    try:
        _check_archive(data)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They are about styles.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with closing(book):
                name = context.understood["sheet"] = _choose(book, context.options.sheet)
                return _rows(book, name)
    except FileError:
        raise
    except Exception as error:  # A damaged workbook makes openpyxl raise almost anything.
        raise FileError("the workbook is damaged. Save it again, as xlsx or CSV.") from error


def _check_archive(data: bytes) -> None:
    """zipfile never unpacks more than a part's declared size, so the sum is a true bound."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
    if len(parts) > _MAX_PARTS or sum(part.file_size for part in parts) > MAX_UNPACKED_BYTES:
        raise FileError(
            f"it unpacks to more than the limit of {MAX_UNPACKED_BYTES:,} bytes or "
            f"{_MAX_PARTS:,} parts. Save the sheet as CSV."
        )
    if not any(part.filename.startswith("xl/") for part in parts):
        raise FileError("it is a zip archive but no xlsx workbook. Unpack it, or save it as CSV.")


def _choose(book: "Workbook", wanted: str | None) -> str:
    names = [sheet.title for sheet in book.worksheets]
    if wanted:
        if wanted not in names:
            raise FileError(f"there is no sheet {wanted[:40]!r}. --sheet takes {listed(names)}.")
        return wanted
    dated = [
        name
        for name in names
        if sum(any(map(dates.is_date, row.cells)) for row in _rows(book, name, _SAMPLED_ROWS)) > 2
    ]
    if len(dated) > 1:
        raise FileError(f"the sheets {listed(dated)} all hold dates. Name one with --sheet.")
    return (dated or names)[0]


def _rows(book: "Workbook", name: str, most: int | None = None) -> list[Row]:
    sheet = book[name]
    sheet.reset_dimensions()  # Writers state them wrongly.
    values = enumerate(islice(sheet.iter_rows(values_only=True), most), 1)
    return bounded(Row(line, list(map(_text, cells))) for line, cells in values)


def _text(value: object) -> str:
    match value:
        case None:
            return ""
        case bool():
            return str(value)
        case int() | float():
            return Native(f"{value:.15g}")
        case datetime():
            rounded = value + timedelta(milliseconds=500)
            return f"{rounded:%Y-%m-%d %H:%M:%S}".removesuffix(" 00:00:00")
        case date() | time():
            return value.isoformat()
        case timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return clean(str(value))
