"""From energy over arbitrary spans to energy over the intervals that people ask about."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

SLACK_S = 10
"""A reading this close to an interval's edge is taken to be on it."""

Source = Literal["signed", "imported", "estimated", "missing"]


class Span(NamedTuple):
    """The energy that went one way between two readings, or in one row of a file."""

    start: int
    end: int
    mwh: int
    doubtful: bool = False
    """The device marked it as an estimate."""


@dataclass(slots=True)
class Amount:
    """The energy that went one way in an interval, and how it is known."""

    start: int
    end: int
    imported: bool
    mwh: int | None = None
    known_s: int = 0
    doubtful: bool = False
    spread: bool = False
    """A span that crosses an edge was shared out by time."""

    @property
    def complete(self) -> bool:
        return self.mwh is not None and abs(self.end - self.start - self.known_s) <= 2 * SLACK_S

    @property
    def signed_mwh(self) -> int | None:
        """The energy if all of it is a difference of signed, measured registers."""
        return self.mwh if self.complete and self.source == "signed" else None

    @property
    def source(self) -> Source:
        if self.mwh is None:
            return "missing"
        if self.doubtful or self.spread:
            return "estimated"
        return "imported" if self.imported else "signed"


def amounts(
    edges: Sequence[int], signed: Iterable[Span], imported: Iterable[Span] = ()
) -> list[Amount]:
    """Return an amount for each pair of edges. A file counts only where it covers more."""
    pairs = zip(_gather(edges, signed, False), _gather(edges, imported, True), strict=True)
    return [
        filed if filed.known_s > metered.known_s and not metered.complete else metered
        for metered, filed in pairs
    ]


def _gather(edges: Sequence[int], spans: Iterable[Span], imported: bool) -> list[Amount]:
    found = [Amount(start, end, imported) for start, end in pairwise(edges)]
    for span in spans:
        first = bisect_right(edges, span.start) - 1
        after = max(bisect_left(edges, span.end), first + 1)
        for amount in found[max(first, 0) : after]:
            (start, before), (end, upto) = _cut(span, amount.start), _cut(span, amount.end)
            if start < end or span.start == span.end:
                amount.mwh = (amount.mwh or 0) + upto - before
                amount.known_s += end - start
                amount.doubtful |= span.doubtful
                amount.spread |= (start, end) != (span.start, span.end)
    return found


def _cut(span: Span, edge: int) -> tuple[int, int]:
    """Return where an edge falls in a span, and the energy before that. Parts add up exactly."""
    behind, ahead = edge - span.start, span.end - edge
    if behind <= min(ahead, SLACK_S) or behind <= 0:
        return span.start, 0
    if ahead <= SLACK_S:
        return span.end, span.mwh
    return edge, span.mwh * behind // (span.end - span.start)
