"""A point's energy between edges of time. Every figure that is shown or billed comes from here."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ...common import garbage, spans
from ...common.spans import SLACK_S, WH, Amount, Source, Span
from ...ledger import corrections, review
from ...ledger.history import History, Registers
from ...ledger.review import Review
from ...records.filings import FOREVER
from ...records.filings.site import Imported
from . import first_edition, imported, timeline
from .session import Session
from .timeline import DIRECTIONS, Spans

_WEAKEST_FIRST: tuple[Source, ...] = ("corrected", "estimated", "imported", "signed", "missing")


@dataclass(frozen=True, slots=True)
class Flow:
    imported: Amount
    """From the grid."""
    exported: Amount
    """To the grid."""

    @property
    def start(self) -> int:
        return self.imported.start

    @property
    def end(self) -> int:
        return self.imported.end

    @property
    def source(self) -> Source:
        return min(self.imported.source, self.exported.source, key=_WEAKEST_FIRST.index)

    @property
    def complete(self) -> bool:
        known = [amount for amount in (self.imported, self.exported) if amount.mwh is not None]
        return bool(known) and all(amount.complete for amount in known)

    def describe(self) -> dict[str, Any]:
        return {
            "start": self.start,
            "end": self.end,
            "import_mwh": self.imported.mwh,
            "export_mwh": self.exported.mwh,
            "source": self.source,
            "complete": self.complete,
        }


@dataclass(frozen=True, slots=True)
class Interval:
    """The energy from one reading that counts up to the next."""

    start: int
    import_mwh: int
    export_mwh: int
    source: Source


@garbage.uncollected()
def series(
    history: History, point: str, edges: Sequence[int], *, uses_files: bool = True
) -> list[Flow]:
    """Return a point's energy between each two edges, with how it is known."""
    if corrections.is_first_edition(history):
        amounts = first_edition.amounts(history, point, edges, uses_files=uses_files)
        return list(map(Flow, amounts["import"], amounts["export"]))
    return of_spans(timeline.of_point(history, point, edges, uses_files=uses_files).spans, edges)


def of_spans(found: Spans, edges: Sequence[int]) -> list[Flow]:
    return list(map(Flow, *(spans.amounts(edges, found[way], WH) for way in DIRECTIONS)))


def intervals(history: History, point: str, reviewed: Review) -> dict[int, Interval]:
    """By the position of the reading that ends each."""
    is_first = corrections.is_first_edition(history)
    standing = [filed.filing for filed in corrections.standing(history, point)]
    found = {}
    for base, since in timeline.with_first_seconds(reviewed.bases):
        for old, new in pairwise(base):
            start = old.time if is_first else max(old.time, since)
            if start <= new.time:
                parts = timeline.in_period(
                    timeline.of_readings((old, new)), standing, start, new.time
                )
                flow = Flow(*(spans.total(start, new.time, parts[way]) for way in DIRECTIONS))
                found[new.position] = Interval(
                    start, flow.imported.mwh or 0, flow.exported.mwh or 0, flow.source
                )
    return found


def both_ways(history: History, point: str, edges: Sequence[int]) -> list[Flow]:
    """Like `series`, but if nothing at all is known of one direction, none flowed that way."""
    flows = series(history, point, edges)
    known = imported.directions(history, point, edges[-1])
    imports, exports = [flow.imported for flow in flows], [flow.exported for flow in flows]
    is_known = [
        way in known or any(amount.mwh is not None for amount in amounts)
        for way, amounts in zip(DIRECTIONS, (imports, exports), strict=True)
    ]
    if is_known[0] == is_known[1]:
        return flows
    none = [spans.nothing(*interval) for interval in pairwise(edges)]
    return list(map(Flow, imports, none) if is_known[0] else map(Flow, none, exports))


def claimable_mwh(
    history: History,
    point: str,
    edges: Sequence[int],
    direction: str,
    also: Sequence[Registers] = (),
) -> list[int | None]:
    """Return what claims and agreements go by: whole intervals that a meter has measured."""
    if corrections.is_first_edition(history):
        readings = sorted([*history.registers(point, edges[0], edges[-1]), *also])
        amounts = spans.amounts(edges, first_edition.signed_spans(readings)[direction])
        return [a.mwh if a.complete and a.source == "signed" else None for a in amounts]
    metered = timeline.of_point(history, point, edges, uses_files=False, also=also)
    amounts = spans.amounts(edges, metered.spans[direction], WH)
    return [amount.mwh if amount.complete and not amount.estimated else None for amount in amounts]


def claimable_import_mwh(history: History, point: str, start: int, end: int) -> int | None:
    """Return that between two times, on which a session's records may lie instead of readings."""
    ends = [
        Registers(edge.position, edge.device, edge.time, edge.import_mwh, edge.export_mwh, 0)
        for edge in history.session_records(point, start, end)
        if not edge.flags and edge.time in (start, end)
    ]
    return claimable_mwh(history, point, (start, end), "import", ends)[0]


def on_edges(history: History, point: str, start: int, end: int) -> list[Registers]:
    """Return one base's readings from one edge to another, or none: what a certificate rests on.

    Neighbouring periods agree on the reading between them, so no Wh lies in both.
    """
    reviewed = review.of_period(history, point, start, end)
    if corrections.is_first_edition(history):
        candidates = [reviewed.readings]
    else:
        own = timeline.with_first_seconds(reviewed.bases)
        candidates = [base for base, since in own if since <= start + SLACK_S]
    for readings in candidates:
        first, last = _nearest(readings, start), _nearest(readings, end)
        if first is not None and last is not None:
            inside = readings[first : last + 1]
            return inside if len({reading.device for reading in inside}) == 1 else []
    return []


def is_corrected(history: History, point: str, start: int, end: int) -> bool:
    changes = (filed.filing for filed in corrections.standing(history, point))
    return any(c.changes_energy and c.start < end and start < c.end for c in changes)


def whole_wh(first_mwh: int, last_mwh: int) -> int:
    """Return what a certificate counts of a register's rise."""
    return (last_mwh - first_mwh) // 1000


def of_session(session: Session, edges: Sequence[int]) -> list[int]:
    """Share a session's mWh out over intervals. Edges around all of it lose none."""
    parts = [
        Span(old.time, new.time, new.import_mwh - old.import_mwh)
        for old, new in pairwise(session.marks)
    ]
    shares = [amount.mwh or 0 for amount in spans.amounts(edges, parts)]
    shares[-1] += sum(part.mwh for part in parts if part.start == part.end == edges[-1])
    return shares


def known_until(history: History, point: str, start: int = 0, end: int = FOREVER) -> int | None:
    """Return the end of the newest reading or imported interval in a period."""
    ends = (
        history.latest_end(Imported, point, start, end),
        history.last_reading_s(point, start, end),
    )
    known = [time for time in ends if time is not None]
    return min(max(known), end) if known else None


def _nearest(readings: Sequence[Registers], edge: int) -> int | None:
    """Return the index of the reading that counts as on an edge."""
    after = next((n for n, reading in enumerate(readings) if reading.time >= edge), None)
    if after is None:  # A nearer one may yet come.
        return None
    nearest = min(max(after - 1, 0), after, key=lambda n: abs(readings[n].time - edge))
    return nearest if abs(readings[nearest].time - edge) <= SLACK_S else None
