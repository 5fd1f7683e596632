"""Filings about the grid's flows."""

from dataclasses import dataclass

from .filing import Filing


@dataclass(frozen=True, kw_only=True)
class Attachment(Filing):
    """A point hangs on `bus` from `start` until the next change. An empty bus is none."""

    TYPE = "attachment"
    bus: str
