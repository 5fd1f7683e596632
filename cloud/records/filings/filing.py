"""What all filings have in common."""

from dataclasses import dataclass
from typing import ClassVar

from ..statement import Statement

FOREVER = 253_370_764_800  # 9999-01-01, about the last date that can be stored.


@dataclass(frozen=True, kw_only=True)
class Filing(Statement):
    """Holds for `subject` from `start` up to `end`, in Unix seconds. `time` is when it was made."""

    OF_A_POINT: ClassVar[bool] = False
    """Its subject is a metering point, and it has no bearing on others."""
    COUNTS_FROM_ENTRY: ClassVar[bool] = False
    """It has no bearing on the time before it was entered, whatever its `start`."""

    time: int
    subject: str
    start: int = 0
    end: int = FOREVER


@dataclass(frozen=True, kw_only=True)
class Revisable(Filing):
    """A contract's result. Late data gives a new revision for the same subject and start."""

    BOOKKEEPING: ClassVar[tuple[str, ...]] = ("time", "revision")
    """The fields in which two revisions may differ and still say the same."""
    AMOUNT: ClassVar[str | None] = None
    """The field whose change from one revision to the next is given as `difference`."""

    revision: int = 1
