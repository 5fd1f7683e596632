"""The intervals that were imported from files, and that nothing has dropped or superseded."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from ...common.spans import Span
from ...ledger import corrections
from ...ledger.history import Filed, History
from ...records.filings import FOREVER
from ...records.filings.corrections import Correction
from ...records.filings.site import Imported


def held(history: History, point: str, start: int, end: int) -> dict[str, list[Span]]:
    """Return, by direction and in order of time, the imported intervals that hold in a period."""
    runs = history.filed(Imported, point, start, end)
    if not runs:
        return {}
    # What supersedes an interval on the period's edge may itself lie outside it.
    start_of_all, end_of_all = min(r.filing.start for r in runs), max(r.filing.end for r in runs)
    drops = _drops(history, point)
    holding: dict[str, list[Span]] = {}
    later: dict[str, list[tuple[int, int]]] = {}
    for run in reversed(history.filed(Imported, point, start_of_all, end_of_all)):
        covered = later.setdefault(run.filing.direction, [])
        for stretch in _undropped(run, drops):
            holding.setdefault(run.filing.direction, []).extend(
                span
                for span in stretch
                if span.start < end and start < span.end
                if not covered[_overlap(covered, span.start, span.end)]
            )
            touched = _overlap(covered, stretch[0].start, stretch[-1].end)
            starts, ends = zip((stretch[0].start, stretch[-1].end), *covered[touched], strict=True)
            covered[touched] = [(min(starts), max(ends))]
    return {direction: sorted(intervals) for direction, intervals in holding.items()}


def of_file(history: History, point: str, file_hash: bytes) -> list[tuple[str, Span]]:
    """Return all that one file has entered and that is not dropped, with its direction."""
    drops = _drops(history, point)
    runs = (run for run in history.filed(Imported, point) if run.filing.file_hash == file_hash)
    return [
        (run.filing.direction, span)
        for run in runs
        for stretch in _undropped(run, drops)
        for span in stretch
    ]


def directions(history: History, point: str, end: int = FOREVER) -> set[str]:
    if not (drops := _drops(history, point)):
        return history.values(Imported, point, "direction", end)
    runs = history.filed(Imported, point, 0, end)
    return {run.filing.direction for run in runs if any(_undropped(run, drops))}


def _drops(history: History, point: str) -> list[Filed[Correction]]:
    return [filed for filed in corrections.standing(history, point) if filed.filing.drops_imports]


def _undropped(run: Filed[Imported], drops: Sequence[Filed[Correction]]) -> Iterator[list[Span]]:
    """Yield stretches of adjoining intervals. A drop takes those that begin in its period."""
    periods = [
        range(drop.filing.start, drop.filing.end)
        for drop in drops
        if drop.position > run.position and drop.filing.file_hash in (None, run.filing.file_hash)
    ]
    edges = pairwise(accumulate(run.filing.seconds, initial=run.filing.start))
    stretch: list[Span] = []
    for (start, end), mwh in zip(edges, run.filing.mwh, strict=True):
        if not (periods and any(start in period for period in periods)):
            stretch.append(Span(start, end, mwh, from_file=True))
        elif stretch:
            yield stretch
            stretch = []
    if stretch:
        yield stretch


def _overlap(periods: list[tuple[int, int]], start: int, end: int) -> slice:
    """Find those that overlap one more, among periods that are in order and apart."""
    first = bisect_right(periods, start, key=lambda period: period[1])
    return slice(first, bisect_left(periods, end, first, key=lambda period: period[0]))
