"""The grid operator's flows."""

from collections.abc import Iterator
from dataclasses import dataclass

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...inputs.document import Node
from ...ledger.history import Filed
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.grid import Snapshot
from ..rules import snapshots


@dataclass(frozen=True)
class Entered:
    start: int
    end: int
    entered: bool
    """False if the same flows stood for that period already."""


@dataclass(frozen=True)
class Outline:
    id: int
    start: int
    end: int
    buses: int
    lines: int
    sha256: str


class AddSnapshot(Operation[Entered], roles=OPERATORS):
    flows: Node
    file_hash: bytes
    start: When
    end: When

    def run(self, scope: Scope) -> Entered:
        with scope.filing() as writer:
            history = writer.history()
            start, end = points.instant(history, self.start), points.instant(history, self.end)
            if new := snapshots.news(history, self.flows, start, end, self.file_hash):
                writer.file(new)
        return Entered(start, end, new is not None)


class ListSnapshots(Operation[Iterator[Outline]], roles=OPERATORS):
    def run(self, scope: Scope) -> Iterator[Outline]:
        # One at a time, since a year of them can be gigabytes.
        return map(_outline, scope.history.each([Snapshot], at_once=1))


def _outline(filed: Filed[Snapshot]) -> Outline:
    grid = filed.filing
    sizes = len(grid.buses), len(grid.line_from)
    return Outline(filed.position, grid.start, grid.end, *sizes, grid.file_hash.hex())
