"""From energy over arbitrary spans to energy over the intervals that people ask about."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

SLACK_S = 10
"""A reading this close to an interval's edge is taken to be on it."""

Period = tuple[int, int]
"""From one time up to another, in Unix seconds."""

Source = Literal["signed", "imported", "estimated", "missing"]


class Span(NamedTuple):
    """The energy that went one way between two readings, or in one row of a file."""

    start: int
    end: int
    mwh: int
    estimated: bool = False
    """The device marked it as an estimate."""


@dataclass(slots=True)
class Amount:
    """The energy that went one way in an interval, and how it is known."""

    start: int
    end: int
    from_file: bool
    mwh: int | None = None
    known_s: int = 0
    estimated: bool = False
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
        if self.estimated or self.spread:
            return "estimated"
        return "imported" if self.from_file else "signed"


def amounts(edges: Sequence[int], spans: Iterable[Span], from_file: bool = False) -> list[Amount]:
    """Return an amount for each pair of edges."""
    intervals = [Amount(start, end, from_file) for start, end in pairwise(edges)]
    for span in spans:
        first = bisect_right(edges, span.start) - 1
        after = max(bisect_left(edges, span.end), first + 1)
        for amount in intervals[max(first, 0) : after]:
            (start, before), (end, upto) = _cut(span, amount.start), _cut(span, amount.end)
            if start < end or span.start == span.end:
                amount.mwh = (amount.mwh or 0) + upto - before
                amount.known_s += end - start
                amount.estimated |= span.estimated
                amount.spread |= (start, end) != (span.start, span.end)
    return intervals


def _cut(span: Span, edge: int) -> tuple[int, int]:
    """Return where an edge falls in a span, and the energy before that. Parts add up exactly."""
    behind, ahead = edge - span.start, span.end - edge
    if behind <= min(ahead, SLACK_S) or behind <= 0:
        return span.start, 0
    if ahead <= SLACK_S:
        return span.end, span.mwh
    return edge, span.mwh * behind // (span.end - span.start)
