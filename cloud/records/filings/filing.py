"""What all filings have in common."""

from dataclasses import dataclass

from ..statement import Statement

FOREVER = 253_370_764_800  # 9999-01-01, about the last date that can be stored.


@dataclass(frozen=True, kw_only=True)
class Filing(Statement):
    """Holds for `subject` from `start` up to `end`, in Unix seconds. `time` is when it was made."""

    time: int
    subject: str
    start: int = 0
    end: int = FOREVER


@dataclass(frozen=True, kw_only=True)
class Revisable(Filing):
    """A contract's result. Late data gives a new revision for the same subject and start."""

    revision: int = 1
