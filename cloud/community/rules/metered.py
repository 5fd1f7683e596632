"""What of a member's energy a community may bill, and why it may not bill the rest."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...common.spans import SLACK_S, WH, Amount, Period, Source
from ...ledger import corrections
from ...ledger.history import History
from ...ledger.plausibility import NO_CREDIBLE_DATE
from ...metering.rules import energy, first_edition, holes, imported, timeline
from ...metering.rules.energy import Flow
from ...metering.rules.holes import Cause
from ...records.filings import FOREVER
from ...records.filings.community import Unbilled
from ...records.filings.site import Imported

NO_PRICE, FILES_NOT_BILLED, COARSE_FILE = "no_price", "files_not_billed", "coarse_file"
AWAITING_OPERATOR = (NO_PRICE, FILES_NOT_BILLED, COARSE_FILE)
"""The energy is known, and another setting would bill it."""
GAP = "gap"
"""The first edition bills no interval that lacks a reading on either edge."""


class Billable(NamedTuple):
    import_wh: int
    export_wh: int
    source: Source
    from_file: bool
    trades: bool = True


class Omission(NamedTuple):
    cause: str
    import_mwh: int | None = None
    export_mwh: int | None = None


@dataclass(frozen=True)
class Metered:
    billable: list[Billable | None]
    """For each interval; None where nothing is, or the point is not the member's."""
    omitted: dict[int, Omission]
    """By interval, for those of the member's that are billed in part or not at all."""
    is_member: list[bool]


@dataclass(frozen=True)
class Tally:
    """How a member's intervals are known."""

    estimated: int
    imported: int
    corrected: int
    untraded: int
    unbilled: list[Unbilled]

    @property
    def missing(self) -> int:
        return sum(omitted.intervals for omitted in self.unbilled)


def of_member(
    history: History, point: str, periods: list[Period], edges: range, bills_imported: bool
) -> Metered:
    is_member = [any(since <= start < until for since, until in periods) for start in edges[:-1]]
    count = _by_first_edition if corrections.is_first_edition(history) else _by_second_edition
    billable, omitted = count(history, point, edges, bills_imported)
    return Metered(
        [wh if theirs else None for wh, theirs in zip(billable, is_member, strict=True)],
        {number: omission for number, omission in omitted.items() if is_member[number]},
        is_member,
    )


def tally_of(energy: Metered, unpriced: list[int]) -> Tally:
    omitted = energy.omitted.copy()
    for number in unpriced:
        if wh := energy.billable[number]:
            omitted[number] = Omission(NO_PRICE, wh.import_wh * WH, wh.export_wh * WH)
    by_cause: dict[str, list[Omission]] = defaultdict(list)
    for omission in omitted.values():
        by_cause[omission.cause].append(omission)
    known = [wh for wh in energy.billable if wh]
    return Tally(
        estimated=sum(wh.source == "estimated" for wh in known),
        imported=sum(wh.from_file for wh in known),
        corrected=sum(wh.source == "corrected" for wh in known),
        untraded=sum(not wh.trades for wh in known),
        unbilled=[
            Unbilled(
                cause,
                len(group),
                _wh(o.import_mwh for o in group),
                _wh(o.export_mwh for o in group),
            )
            for cause, group in sorted(by_cause.items())
        ],
    )


def _wh(amounts_mwh: Iterable[int | None]) -> int | None:
    known = [mwh for mwh in amounts_mwh if mwh is not None]
    return sum(known) // WH if known else None


def can_still_come(history: History, point: str, end: int) -> bool:
    """A device sends in order, so nothing older can follow a later reading, or a revocation."""
    meters = history.meters(point)
    if not meters:
        return (history.latest_end(Imported, point) or 0) < end
    newest = history.readings(point, FOREVER, FOREVER, 1)
    dates = (reading.time for reading in newest if not reading.flags & NO_CREDIBLE_DATE)
    return not meters[-1].revoked and max(dates, default=0) < end - SLACK_S


def _by_first_edition(
    history: History, point: str, edges: range, bills_imported: bool
) -> tuple[list[Billable | None], dict[int, Omission]]:
    amounts = first_edition.amounts(
        history, point, edges, uses_files=bills_imported, for_statement=True
    )
    billable = [
        None
        if taken.mwh is None or given.mwh is None
        else Billable(taken.mwh // WH, given.mwh // WH, taken.source, taken.from_file)
        for taken, given in zip(amounts["import"], amounts["export"], strict=True)
    ]
    omitted = {}
    for number, flow in enumerate(energy.series(history, point, edges) if None in billable else ()):
        if billable[number] is None:
            cause = _file_cause(flow, edges.step, bills_imported) or GAP
            known = flow.source != "missing"
            omitted[number] = Omission(
                cause if known else Cause.NO_READINGS.value, flow.imported.mwh, flow.exported.mwh
            )
    return billable, omitted


def _by_second_edition(
    history: History, point: str, edges: range, bills_imported: bool
) -> tuple[list[Billable | None], dict[int, Omission]]:
    counted = timeline.of_point(history, point, edges)
    flows = energy.of_spans(counted.spans, edges)
    omitted = _without_files(history, point, flows, edges, bills_imported)
    has_files = any(flow.imported.from_file or flow.exported.from_file for flow in flows)
    one_way = has_files and len(imported.directions(history, point)) == 1
    lacking = [
        n
        for n, flow in enumerate(flows)
        if not (flow.complete and _has_both_ways(flow, one_way)) and n not in omitted
    ]
    found = holes.find(counted.spans, counted.review, edges[0], edges[-1]) if lacking else []
    for number in lacking:
        first = bisect_right(found, edges[number], key=lambda hole: hole.end)
        causes = (hole.cause for hole in found[first : first + 1] if hole.start < edges[number + 1])
        omitted[number] = Omission(next(causes, Cause.NO_READINGS).value)

    imports, exports = (
        _whole_wh([f.imported for f in flows]),
        _whole_wh([f.exported for f in flows]),
    )
    return [
        None
        if (source := flow.source) == "missing"
        else Billable(taken, given, source, _is_filed(flow), _trades(flow, edges.step, one_way))
        for flow, taken, given in zip(flows, imports, exports, strict=True)
    ], omitted


def _without_files(
    history: History, point: str, flows: list[Flow], edges: range, bills_imported: bool
) -> dict[int, Omission]:
    """Where a file may not be billed, put what is known without it in its place."""
    causes = {
        number: cause
        for number, flow in enumerate(flows)
        if (cause := _file_cause(flow, edges.step, bills_imported))
    }
    metered = energy.series(history, point, edges, uses_files=False) if causes else []
    omitted = {}
    for number, cause in causes.items():
        whole, kept = flows[number], metered[number]
        taken, given = _less(whole.imported, kept.imported), _less(whole.exported, kept.exported)
        omitted[number], flows[number] = Omission(cause, taken, given), kept
    return omitted


def _file_cause(flow: Flow, interval_s: int, bills_imported: bool) -> str | None:
    if not _is_filed(flow):
        return None
    if not bills_imported:
        return FILES_NOT_BILLED
    filed = (amount for amount in (flow.imported, flow.exported) if amount.from_file)
    return COARSE_FILE if any(_is_long(amount, interval_s) for amount in filed) else None


def _less(whole: Amount, kept: Amount) -> int | None:
    return None if whole.mwh is None else whole.mwh - (kept.mwh or 0)


def _is_filed(flow: Flow) -> bool:
    return flow.imported.from_file or flow.exported.from_file


def _is_long(amount: Amount, interval_s: int) -> bool:
    return amount.longest_s > interval_s + 2 * SLACK_S


def _has_both_ways(flow: Flow, one_way_files: bool) -> bool:
    """Files that only ever had one direction say that none went the other."""
    return None not in (flow.imported.mwh, flow.exported.mwh) or (one_way_files and _is_filed(flow))


def _trades(flow: Flow, interval_s: int, one_way_files: bool) -> bool:
    """No neighbour's bill may rest on a guess."""
    is_guess = _is_long(flow.imported, interval_s) or _is_long(flow.exported, interval_s)
    return not is_guess and _has_both_ways(flow, one_way_files)


def _whole_wh(amounts: Sequence[Amount]) -> Iterator[int]:
    """Each remainder is carried on, as a register carries it."""
    first = next((amount for amount in amounts if amount.mwh is not None), None)
    remainder = first.register_mwh % WH if first else 0
    for amount in amounts:
        wh, remainder = divmod(remainder + (amount.mwh or 0), WH)
        yield wh
