"""A charging session as planning and billing see it, whoever made the charger."""

from dataclasses import dataclass
from typing import NamedTuple


class Mark(NamedTuple):
    time: int
    import_mwh: int


@dataclass(frozen=True)
class Session:
    position: int
    """Of the entry that began it."""
    point: str
    marks: list[Mark]
    """The register at its beginning, in between, and last. Neither time nor energy falls."""
    ended: bool
    source: str | None
    """`signed`, `estimated`, `imported` or `corrected`; None if it cannot be billed."""
    evidence: list[int]
    """The positions of the entries that show its first and last mark.

    If the register stepped in between, they show both ends of each stretch, in pairs.
    """
    account: str | None = None
    """Who authorised it, if the charger knows."""

    @property
    def start(self) -> int:
        return self.marks[0].time

    @property
    def mwh(self) -> int:
        return self.marks[-1].import_mwh - self.marks[0].import_mwh
