"""Filings about the grid's flows."""

from dataclasses import dataclass

from ..statement import Integer
from .filing import Filing


@dataclass(frozen=True, kw_only=True)
class Attachment(Filing):
    """A point hangs on `bus` from `start` until the next change. An empty bus is none."""

    TYPE = "attachment"
    OF_A_POINT = True
    bus: str


@dataclass(frozen=True)
class Technology:
    """How much of some buses' generation is of one kind."""

    name: str
    buses: list[int]
    generation_w: list[int]


@dataclass(frozen=True, kw_only=True)
class Snapshot(Filing):
    """The grid's mean flows over a period, in columns. A bus's number is its place in `buses`."""

    TYPE = "snapshot"
    subject: str = ""
    file_hash: bytes
    buses: list[str]
    generation_w: list[Integer]
    load_w: list[Integer]
    technologies: list[Technology]
    line_from: list[int]
    line_to: list[int]
    sent_w: list[Integer]
    received_w: list[Integer]

    def __hash__(self) -> int:
        return hash((self.start, self.end, self.file_hash))
