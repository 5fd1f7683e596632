"""From energy over arbitrary spans to energy over the intervals that people ask about."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

SLACK_S = 10
"""A reading this close to an interval's edge is taken to be on it."""

WH = 1000
"""In milliwatt-hours."""

Period = tuple[int, int]
"""From one time up to another, in Unix seconds."""

Source = Literal["signed", "imported", "estimated", "corrected", "missing"]


class Span(NamedTuple):
    """The energy that went one way between two readings, or in one row of a file."""

    start: int
    end: int
    mwh: int
    register_mwh: int = 0
    """At its start. Rounding goes by this, so that neighbours' remainders are not lost."""
    estimated: bool = False
    """The device marked it as an estimate."""
    from_file: bool = False
    corrected: bool = False
    cut: bool = False
    """It is a part of a longer one, which was shared out by time."""


@dataclass(slots=True)
class Amount:
    """The energy that went one way in an interval, and how it is known."""

    start: int
    end: int
    from_file: bool = False
    mwh: int | None = None
    known_s: int = 0
    estimated: bool = False
    spread: bool = False
    """A span that crosses an edge was shared out by time."""
    corrected: bool = False
    longest_s: int = 0
    """Of the spans that it is made from."""
    register_mwh: int = 0

    def add(self, piece: Span, of_s: int) -> None:
        """Take in a span, or a part of one that lasts `of_s`."""
        if self.mwh is None:
            self.mwh, self.register_mwh = 0, piece.register_mwh
        self.mwh += piece.mwh
        self.known_s += piece.end - piece.start
        self.longest_s = max(self.longest_s, of_s)
        self.from_file |= piece.from_file
        self.estimated |= piece.estimated
        self.spread |= piece.cut
        self.corrected |= piece.corrected

    @property
    def complete(self) -> bool:
        return self.mwh is not None and abs(self.end - self.start - self.known_s) <= 2 * SLACK_S

    @property
    def source(self) -> Source:
        if self.mwh is None:
            return "missing"
        if self.corrected:
            return "corrected"
        if self.estimated or self.spread:
            return "estimated"
        return "imported" if self.from_file else "signed"


def amounts(edges: Sequence[int], spans: Iterable[Span], unit_mwh: int = 1) -> list[Amount]:
    """Return an amount for each pair of edges. A span is shared out in whole units."""
    intervals = [Amount(start, end) for start, end in pairwise(edges)]
    for span in spans:
        first = bisect_right(edges, span.start) - 1
        after = max(bisect_left(edges, span.end), first + 1)
        for amount in intervals[max(first, 0) : after]:
            is_inside = amount.start <= span.start and span.end <= amount.end
            if piece := span if is_inside else part(span, amount.start, amount.end, unit_mwh):
                amount.add(piece, span.end - span.start)
    return intervals


def total(start: int, end: int, spans: Iterable[Span]) -> Amount:
    """Add up spans that are known to lie in a period."""
    amount = Amount(start, end)
    for span in spans:
        amount.add(span, span.end - span.start)
    return amount


def nothing(start: int, end: int) -> Amount:
    """Stands for a direction that a point's files lack, where that means that none flowed."""
    return Amount(start, end, from_file=True, mwh=0, known_s=end - start)


def part(span: Span, start: int, end: int, unit_mwh: int = WH) -> Span | None:
    """Return what of a span lies in a period. The parts of adjoining periods add up exactly."""
    if span.start == span.end:
        return span if start <= span.start < end else None
    (since, before), (until, upto) = _cut(span, start, unit_mwh), _cut(span, end, unit_mwh)
    if since >= until:
        return None
    if (since, until) == (span.start, span.end):
        return span
    register_mwh = span.register_mwh + before
    return span._replace(
        start=since, end=until, mwh=upto - before, cut=True, register_mwh=register_mwh
    )


def within(listed: Iterable[Span], start: int, end: int) -> list[Span]:
    near = (span for span in listed if start <= span.end and span.start < end)
    pieces = (
        span if start <= span.start and span.end <= end else part(span, start, end) for span in near
    )
    return [piece for piece in pieces if piece]


def _cut(span: Span, edge: int, unit_mwh: int) -> tuple[int, int]:
    """Return where an edge falls in a span, and the energy before that."""
    behind, ahead = edge - span.start, span.end - edge
    if behind <= min(ahead, SLACK_S) or behind <= 0:
        return span.start, 0
    if ahead <= SLACK_S:
        return span.end, span.mwh
    return edge, span.mwh * behind // (span.end - span.start) // unit_mwh * unit_mwh
