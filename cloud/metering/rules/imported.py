"""The intervals that were imported from files, and that no later file has superseded."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from itertools import accumulate, pairwise

from ...common.spans import Span
from ...ledger.history import History
from ...records.filings import FOREVER
from ...records.filings.site import Imported


def held(history: History, point: str, start: int, end: int) -> dict[str, list[Span]]:
    """Return, by direction and in order of time, the imported intervals that hold in a period."""
    runs = history.all(Imported, point, start, end)
    if runs:  # What supersedes an interval on the period's edge may itself lie outside it.
        runs = history.all(Imported, point, min(r.start for r in runs), max(r.end for r in runs))
    holding: dict[str, list[Span]] = {}
    later: dict[str, list[tuple[int, int]]] = {}
    for run in reversed(runs):
        covered = later.setdefault(run.direction, [])
        holding.setdefault(run.direction, []).extend(
            span
            for span in _spans_of(run)
            if span.start < end and start < span.end
            if not covered[_overlap(covered, span.start, span.end)]
        )
        touched = _overlap(covered, run.start, run.end)
        starts, ends = zip((run.start, run.end), *covered[touched], strict=True)
        covered[touched] = [(min(starts), max(ends))]
    return {direction: sorted(intervals) for direction, intervals in holding.items()}


def _overlap(periods: list[tuple[int, int]], start: int, end: int) -> slice:
    """Find those that overlap one more, among periods that are in order and apart."""
    first = bisect_right(periods, start, key=lambda period: period[1])
    return slice(first, bisect_left(periods, end, first, key=lambda period: period[0]))


def _spans_of(run: Imported) -> Iterator[Span]:
    edges = pairwise(accumulate(run.seconds, initial=run.start))
    return (Span(start, end, mwh) for (start, end), mwh in zip(edges, run.mwh, strict=True))


def directions(history: History, point: str, end: int = FOREVER) -> set[str]:
    return history.values(Imported, point, "direction", end)
