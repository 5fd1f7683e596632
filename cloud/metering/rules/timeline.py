"""A point's energy as spans of time, in which each second has at most one source.

Its devices come first, the older before the newer. Files fill what they leave, and corrections
then apply in the order of their entries.
"""

from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from operator import attrgetter

from ...common import spans
from ...common.spans import SLACK_S, Period, Span
from ...ledger import bases, corrections, review
from ...ledger.bases import Base
from ...ledger.history import History, Registers
from ...ledger.review import Review
from ...records.filings import FOREVER
from ...records.filings.corrections import Correction
from ...records.record import is_estimate
from . import imported

DIRECTIONS = ("import", "export")

Spans = dict[str, list[Span]]
"""By direction."""


@dataclass(frozen=True)
class Timeline:
    spans: Spans
    """In order of time."""
    overlapping: Spans
    """What a device measured of time that an earlier one had covered."""
    review: Review


def of_point(
    history: History,
    point: str,
    edges: Sequence[int],
    *,
    uses_files: bool = True,
    in_detail: bool = False,
    also: Sequence[Registers] = (),
) -> Timeline:
    """Cover the period of some edges. Unless `in_detail`, spans between two edges are joined.

    `also` are other records of the point's devices, whose registers may serve as readings.
    """
    standing = [filed.filing for filed in corrections.standing(history, point)]
    figures = [(c.start, c.end) for c in standing if c.has_figure]
    start, end = _widened((edges[0], edges[-1]), figures)
    filed = imported.held(history, point, start, end) if uses_files else {}
    start, end = _widened(
        (start, end), [(held[0].start, held[-1].end) for held in filed.values() if held]
    )
    reviewed = review.with_corrections(history, point, start, end, standing)

    cuts = [*edges, *(time for change in standing for time in (change.start, change.end))]
    found: Spans = {direction: [] for direction in DIRECTIONS}
    overlapping: Spans = {direction: [] for direction in DIRECTIONS}
    covered: list[Period] = []
    for base, since in with_first_seconds(reviewed.bases):
        readings = _joined_by(base, also) if also else base
        if not in_detail:
            readings = _around(readings, [*cuts, since])
        for direction, measured in of_readings(readings).items():
            if since > base[0].time:
                overlapping[direction] += spans.within(measured, 0, since)
            found[direction] += (
                spans.within(measured, since, FOREVER) if since > base[0].time else measured
            )
        covered.append((since, max(since, base[-1].time)))
    for direction, held in filed.items():
        for hole in between(covered, 0, FOREVER):
            found[direction] += spans.within(held, *hole)
    found = corrected(found, standing)
    if filed or standing:
        for listed in found.values():
            listed.sort()
    return Timeline(found, overlapping, reviewed)


def with_first_seconds(found: Iterable[Base]) -> Iterator[tuple[Base, int]]:
    """Yield each base, and the time from which no earlier one has the point."""
    taken_until = 0
    for base in found:
        yield base, max(base[0].time, taken_until)
        taken_until = max(taken_until, base[-1].time)


def of_readings(base: Sequence[Registers]) -> Spans:
    imports, exports = [], []
    for (_, _, start, taken, given, _, _), new in pairwise(base):
        doubtful = is_estimate(new.quality)
        imports.append(Span(start, new.time, new.import_mwh - taken, taken, doubtful))
        exports.append(Span(start, new.time, new.export_mwh - given, given, doubtful))
    return {"import": imports, "export": exports}


def in_period(measured: Spans, standing: Sequence[Correction], start: int, end: int) -> Spans:
    """Correct the spans of a period, such as a session's, and keep to that period."""
    return {
        direction: sorted(
            piece
            for span in listed
            if (
                piece := span
                if start <= span.start and span.end <= end
                else spans.part(span, start, end)
            )
        )
        for direction, listed in corrected(measured, standing).items()
    }


def corrected(found: Spans, standing: Sequence[Correction]) -> Spans:
    for change in (change for change in standing if change.changes_energy):
        inside = {way: spans.within(found[way], change.start, change.end) for way in DIRECTIONS}
        found = {
            way: spans.within(found[way], 0, change.start)
            + changed
            + spans.within(found[way], change.end, FOREVER)
            for way, changed in _changed(inside, change).items()
        }
    return found


def between(periods: Iterable[Period], start: int, end: int) -> Iterator[Period]:
    """Yield what some periods, in order of time, leave of a longer one."""
    for since, until in periods:
        if start < min(since, end):
            yield start, min(since, end)
        start = max(start, until)
    if start < end:
        yield start, end


def _widened(period: Period, others: Iterable[Period]) -> Period:
    """What lies across an edge is shared out, so all that bears on it must be seen."""
    touching = [
        period,
        *(other for other in others if other[0] < period[1] and period[0] < other[1]),
    ]
    return min(start for start, _ in touching), max(end for _, end in touching)


def _changed(inside: Spans, change: Correction) -> Spans:
    if change.has_figure:
        return {
            "import": _with_figure(inside["import"], change, change.import_mwh),
            "export": _with_figure(inside["export"], change, change.export_mwh),
        }
    if change.swap:
        inside = {"import": inside["export"], "export": inside["import"]}
    factor = Fraction(change.scale or 1)
    return {way: _scaled(listed, factor) for way, listed in inside.items()}


def _with_figure(known: list[Span], change: Correction, mwh: int | None) -> list[Span]:
    """A direction without a figure keeps what is known of it, and has none in the rest."""
    if mwh is not None:
        return [Span(change.start, change.end, mwh, corrected=True)]
    rest = between(sorted(span[:2] for span in known), change.start, change.end)
    return known + [
        Span(start, end, 0, corrected=True) for start, end in rest if end - start > SLACK_S
    ]


def _scaled(listed: list[Span], factor: Fraction) -> list[Span]:
    """The register is scaled and not its rise, so that no remainders are lost."""
    times, by = factor.as_integer_ratio()
    scaled = []
    for start, end, mwh, register_mwh, estimated, from_file, _, cut in listed:
        first = (register_mwh * times + by // 2) // by
        last = ((register_mwh + mwh) * times + by // 2) // by
        scaled.append(Span(start, end, last - first, first, estimated, from_file, True, cut))
    return scaled


def _around(base: Base, cuts: Sequence[int]) -> Base:
    """Keep a base's ends, and the readings on or beside each cut. The others add nothing."""
    if 2 * len(cuts) > len(base):
        return base
    times = list(map(attrgetter("time"), base))
    kept = {0, len(base) - 1}
    for cut in cuts:
        if times[0] < cut <= times[-1]:
            after = bisect_left(times, cut)
            kept.update((after,) if times[after] == cut else (after - 1, after))
    qualities = list(map(attrgetter("quality"), base))
    thinned = base[:1]
    for old, new in pairwise(sorted(kept)):
        bits = 0
        for quality in set(qualities[old + 1 : new + 1]):
            bits |= quality
        thinned.append(base[new]._replace(quality=bits))
    return thinned


def _joined_by(base: Base, others: Sequence[Registers]) -> Base:
    first, last = base[0], base[-1]
    inside = (
        r
        for r in others
        if r.device == first.device and first.position < r.position < last.position
    )
    joined = sorted([*base, *inside])
    return joined if all(map(bases.follows, joined, joined[1:])) else base
