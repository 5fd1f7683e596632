"""A point's energy by interval, from its signed readings and imported files."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from ..records.filings import FOREVER
from ..records.filings.site import Imported
from ..records.record import Kind, is_estimate
from . import spans
from .filings import Past
from .rows import moment
from .spans import Amount, Source, Span

_WEAKEST_FIRST: tuple[Source, ...] = ("estimated", "imported", "signed", "missing")


class Registers(NamedTuple):
    position: int
    device: int
    time: int
    import_mwh: int
    export_mwh: int
    quality: int


@dataclass(frozen=True, slots=True)
class Flow:
    taken: Amount
    """From the grid: the import register."""
    given: Amount
    """To the grid: the export register."""

    @property
    def source(self) -> Source:
        return min(self.taken.source, self.given.source, key=_WEAKEST_FIRST.index)

    @property
    def complete(self) -> bool:
        known = [amount for amount in (self.taken, self.given) if amount.mwh is not None]
        return bool(known) and all(amount.complete for amount in known)

    def describe(self) -> dict[str, Any]:
        return {
            "start": self.taken.start,
            "end": self.taken.end,
            "import_mwh": self.taken.mwh,
            "export_mwh": self.given.mwh,
            "source": self.source,
            "complete": self.complete,
        }


def of_point(past: Past, point: str, edges: Sequence[int], *, files: bool = True) -> list[Flow]:
    start, end = edges[0], edges[-1]
    taken, given = signed_spans(registers(past, point, start, end))
    filed = imported_spans(past, point, start, end) if files else {}
    return list(
        map(
            Flow,
            spans.amounts(edges, taken, filed.get("import", ())),
            spans.amounts(edges, given, filed.get("export", ())),
        )
    )


def taken_in_session(past: Past, point: str, start: int, end: int) -> int | None:
    """Return the signed import between two times, on which a session's records may also lie."""
    ends = past.connection.execute(
        "SELECT e.position, device, date_part('epoch', e.time)::bigint, import_mwh, export_mwh, 0"
        " FROM devices d JOIN events e ON device = d.position WHERE points @> ARRAY[%(point)s]"
        " AND e.kind = %(kind)s AND point = %(point)s AND flags = 0 AND e.position < %(before)s"
        " AND e.time IN (%(start)s, %(end)s)",
        {
            "point": point,
            "kind": Kind.SESSION.value,
            "before": past.before,
            "start": moment(start),
            "end": moment(end),
        },
    )
    taken, _ = signed_spans(
        sorted([*registers(past, point, start, end), *map(Registers._make, ends)])
    )
    return spans.amounts((start, end), taken)[0].signed_mwh


def registers(past: Past, point: str, start: int, end: int) -> list[Registers]:
    """Return the billable readings of a period, and the nearest one beyond each of its ends."""
    found = past.connection.execute(
        "SELECT position, device, date_part('epoch', time)::bigint, import_mwh, export_mwh, quality"
        " FROM billable_around(%s, %s, %s, %s) ORDER BY position",
        [point, moment(start), moment(end), past.before],
        binary=True,
    )
    return list(map(Registers._make, found))


def signed_spans(readings: Sequence[Registers]) -> tuple[list[Span], list[Span]]:
    """Subtract neighbouring readings, but never those of two devices."""
    taken, given = [], []
    for old, new in pairwise(readings):
        if old.device == new.device:
            doubtful = is_estimate(new.quality)
            taken.append(Span(old.time, new.time, new.import_mwh - old.import_mwh, doubtful))
            given.append(Span(old.time, new.time, new.export_mwh - old.export_mwh, doubtful))
    return taken, given


def imported_spans(past: Past, point: str, start: int, end: int) -> dict[str, list[Span]]:
    """Return, by direction and in order of time, the imported intervals that hold in a period."""
    runs = past.all(Imported, point, start, end)
    if runs:  # What supersedes an interval on the period's edge may itself lie outside it.
        runs = past.all(Imported, point, min(r.start for r in runs), max(r.end for r in runs))
    held: dict[str, list[Span]] = {}
    later: dict[str, list[tuple[int, int]]] = {}
    for run in reversed(runs):
        covered = later.setdefault(run.direction, [])
        held.setdefault(run.direction, []).extend(
            span
            for span in _spans_of(run)
            if span.start < end and start < span.end
            if not covered[_overlap(covered, span.start, span.end)]
        )
        touched = _overlap(covered, run.start, run.end)
        starts, ends = zip((run.start, run.end), *covered[touched], strict=True)
        covered[touched] = [(min(starts), max(ends))]
    return {direction: sorted(found) for direction, found in held.items()}


def imported_directions(past: Past, point: str, end: int = FOREVER) -> set[str]:
    found = past.connection.execute(
        "SELECT DISTINCT body ->> 'direction' FROM filings"
        " WHERE type = 'imported' AND subject = %s AND since < %s AND position < %s",
        [point, moment(end), past.before],
    )
    return {direction for (direction,) in found}


def _overlap(periods: list[tuple[int, int]], start: int, end: int) -> slice:
    """Find those that overlap one more, among periods that are in order and apart."""
    first = bisect_right(periods, start, key=lambda period: period[1])
    return slice(first, bisect_left(periods, end, first, key=lambda period: period[0]))


def known_until(past: Past, point: str, start: int = 0, end: int = FOREVER) -> int | None:
    """Return the end of the newest reading or imported interval in a period."""
    ((found,),) = past.connection.execute(
        "SELECT extract(epoch FROM greatest("
        " (SELECT max(until) FROM filings WHERE type = 'imported' AND subject = %(point)s"
        "  AND until > %(start)s AND since < %(end)s),"
        " (SELECT time FROM readings_between(%(point)s, %(start)s, %(end)s) WHERE time < %(end)s"
        "  ORDER BY utc_day(time) DESC, time DESC LIMIT 1)))::bigint",
        {"point": point, "start": moment(start), "end": moment(end)},
    )
    return None if found is None else min(int(found), end)


def _spans_of(run: Imported) -> Iterator[Span]:
    edges = pairwise(accumulate(run.seconds, initial=run.start))
    return (Span(start, end, mwh) for (start, end), mwh in zip(edges, run.mwh, strict=True))
