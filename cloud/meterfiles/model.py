"""What the steps of reading hand to each other: rows, then channels, then intervals."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..errors import InputError
from .options import Options

MAX_ROWS = 1_000_000
MAX_COLUMNS = 2_000
MAX_CELLS = 10_000_000


class FileError(InputError):
    """A fault of the file being read. The reader puts the file's name before it."""

    def __init__(self, problem: str, line: int | None = None) -> None:
        super().__init__(problem)
        self.line = line


class ZoneNeededError(InputError):
    """The file has local times, and no zone was given."""


class Native(str):
    """A number that the format stored as one, so that its decimal mark is beyond doubt."""

    __slots__ = ()


class Row(NamedTuple):
    line: int
    cells: list[str]


class Sample(NamedTuple):
    line: int
    time: datetime
    end: datetime | None
    text: str


class Value(NamedTuple):
    """A sample on the UTC time line. An amount of None is missing."""

    time: int
    end: int | None
    amount: Decimal | None
    line: int


@dataclass
class Channel:
    """One series: a column, or the part of a column that has one label."""

    name: str
    unit: str | None
    column: str = ""
    label: str = ""
    samples: list[Sample] = field(default_factory=list)


@dataclass
class Context:
    """The options going in, and what was understood and doubted coming out."""

    options: Options
    local: ZoneInfo | None
    understood: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def zone(self) -> ZoneInfo:
        if self.local is None:
            raise ZoneNeededError
        self.understood["timezone"] = self.local.key
        return self.local

    def warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def bounded(rows: Iterable[Row]) -> list[Row]:
    """Collect the rows that hold anything, made equally wide, within the limits of size."""
    kept, cells, width = [], 0, 0
    for count, row in enumerate(rows, 1):
        cells += len(row.cells)
        while row.cells and not row.cells[-1]:
            row.cells.pop()
        if row.cells:
            kept.append(row)
            width = max(width, len(row.cells))
        check_size(count, width, max(cells, width * len(kept)))
    for row in kept:
        row.cells.extend([""] * (width - len(row.cells)))
    return kept


def check_size(rows: int, columns: int, cells: int) -> None:
    if rows > MAX_ROWS or columns > MAX_COLUMNS or cells > MAX_CELLS:
        raise FileError(
            f"it passes the limit of {MAX_ROWS:,} rows, {MAX_COLUMNS:,} columns or "
            f"{MAX_CELLS:,} cells. Split it."
        )


def listed(names: Iterable[str]) -> str:
    shown = [repr(name[:80]) for name in names]
    return ", ".join(shown[:12]) + (f" and {len(shown) - 12} more" if len(shown) > 12 else "")
