"""The one place where readings become energy. Its users differ only in their `Options`."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from ...common import spans
from ...common.spans import SLACK_S, Amount, Source, Span
from ...ledger.history import History, Registers
from ...records.filings import FOREVER
from ...records.filings.site import Imported
from ...records.record import is_estimate
from . import imported as files
from .session import Session

DIRECTIONS = ("import", "export")

_WEAKEST_FIRST: tuple[Source, ...] = ("estimated", "imported", "signed", "missing")


@dataclass(frozen=True, kw_only=True)
class Options:
    uses_files: bool = True
    """An imported file counts where it covers more than the readings do."""
    spreads: bool = True
    """Energy across an edge is shared out by time. Else only whole intervals are known."""
    whole_wh: bool = False
    """Registers are cut to Wh before they are subtracted, and a file's amounts are rounded."""
    one_way_files: bool = False
    """If a point's files never had one direction, they are taken to say that none flowed."""
    one_way_points: bool = False
    """If nothing at all is known of one direction, none flowed."""


SHOWN = Options()
"""Commands, pages and forecasts. The SQL function `report.energy` gives the same."""
SIGNED = Options(uses_files=False)
"""Claims and agreements, which take only an amount's `signed_mwh`."""
COMMUNITY = Options(spreads=False, whole_wh=True, one_way_files=True)
NETWORK = Options(one_way_points=True)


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


def series(
    history: History, point: str, edges: Sequence[int], options: Options = SHOWN
) -> list[Flow]:
    """Return a point's energy between each two edges, with how it is known."""
    start, end = edges[0], edges[-1]
    readings = history.registers(point, start, end)
    signed = _signed_spans(list(map(_cut_to_wh, readings)) if options.whole_wh else readings)
    filed = files.held(history, point, start, end) if options.uses_files else {}
    absent: set[str] = set()
    if options.uses_files and options.one_way_files:
        absent = _lacking(files.directions(history, point))

    amounts = {}
    for direction in DIRECTIONS:
        metered = spans.amounts(edges, signed[direction])
        from_files = spans.amounts(edges, filed.get(direction, ()), from_file=True)
        if direction in absent:
            from_files = _nothing(edges)
        amounts[direction] = [
            _fuller(_usable(by_meter, options), _usable(by_file, options))
            for by_meter, by_file in zip(metered, from_files, strict=True)
        ]
    if options.one_way_points:
        known = {way for way in DIRECTIONS if any(part.mwh is not None for part in amounts[way])}
        for direction in _lacking(known | files.directions(history, point, end)):
            amounts[direction] = _nothing(edges)
    return list(map(Flow, amounts["import"], amounts["export"]))


def between(old: Registers, new: Registers) -> tuple[Span, Span] | None:
    """Return the import and export from one billable reading to the next, if of one device."""
    if old.device != new.device:
        return None
    estimated = is_estimate(new.quality)
    return (
        Span(old.time, new.time, new.import_mwh - old.import_mwh, estimated),
        Span(old.time, new.time, new.export_mwh - old.export_mwh, estimated),
    )


def on_edges(history: History, point: str, start: int, end: int) -> list[Registers]:
    """Return one device's readings from one edge to another, or none: what a certificate rests on.

    Neighbouring periods agree on the reading between them, so no Wh lies in both.
    """
    readings = history.registers(point, start, end)
    first, last = _nearest(readings, start), _nearest(readings, end)
    if first is None or last is None:
        return []
    inside = readings[first : last + 1]
    return inside if len({reading.device for reading in inside}) == 1 else []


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


def signed_import_mwh(history: History, point: str, start: int, end: int) -> int | None:
    """Return that between two times, on which a session's records may lie instead of readings."""
    ends = [
        Registers(edge.position, edge.device, edge.time, edge.import_mwh, edge.export_mwh, 0)
        for edge in history.session_records(point, start, end)
        if not edge.flags and edge.time in (start, end)
    ]
    signed = _signed_spans(sorted([*history.registers(point, start, end), *ends]))
    return spans.amounts((start, end), signed["import"])[0].signed_mwh


def known_until(history: History, point: str, start: int = 0, end: int = FOREVER) -> int | None:
    """Return the end of the newest reading or imported interval in a period."""
    ends = (
        history.latest_end(Imported, point, start, end),
        history.last_reading_s(point, start, end),
    )
    known = [time for time in ends if time is not None]
    return min(max(known), end) if known else None


def _signed_spans(readings: Sequence[Registers]) -> dict[str, list[Span]]:
    pairs = list(filter(None, map(between, readings, readings[1:])))
    return {"import": [pair[0] for pair in pairs], "export": [pair[1] for pair in pairs]}


def _cut_to_wh(reading: Registers) -> Registers:
    return reading._replace(
        import_mwh=reading.import_mwh // 1000 * 1000, export_mwh=reading.export_mwh // 1000 * 1000
    )


def _usable(amount: Amount, options: Options) -> Amount:
    if amount.mwh is None:
        return amount
    if not options.spreads and (amount.spread or not amount.complete):
        return Amount(amount.start, amount.end, amount.from_file)
    if options.whole_wh:
        amount.mwh = (amount.mwh + 500) // 1000 * 1000
    return amount


def _fuller(metered: Amount, filed: Amount) -> Amount:
    return filed if filed.known_s > metered.known_s and not metered.complete else metered


def _lacking(directions: set[str]) -> set[str]:
    """With neither direction there is no telling which one a point lacks."""
    return set(DIRECTIONS) - directions if directions else set()


def _nothing(edges: Sequence[int]) -> list[Amount]:
    return [
        Amount(start, end, from_file=True, mwh=0, known_s=end - start)
        for start, end in pairwise(edges)
    ]


def _nearest(readings: Sequence[Registers], edge: int) -> int | None:
    """Return the index of the reading that counts as on an edge."""
    after = next((n for n, reading in enumerate(readings) if reading.time >= edge), None)
    if after is None:  # A nearer one may yet come.
        return None
    nearest = min(max(after - 1, 0), after, key=lambda n: abs(readings[n].time - edge))
    return nearest if abs(readings[nearest].time - edge) <= SLACK_S else None
