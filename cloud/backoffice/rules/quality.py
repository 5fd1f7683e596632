"""How a point's energy in a period is known, what is not billed, and what to do about it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from statistics import median_low

from ...charging.rules import unbilled
from ...common import spans
from ...common.spans import WH, Period, Span
from ...community.rules import grid_prices, membership, metered, rulebook
from ...ledger import corrections
from ...ledger.history import History
from ...metering.rules import energy, explanations, holes, points, timeline
from ...metering.rules.timeline import DIRECTIONS, Spans
from ...origin.rules import certificates
from ...records.filings.community import Community

_QUARTER_S = 900
_NOT_YET_DUE_S = 3600
"""A next reading is not missed until then."""


@dataclass(frozen=True)
class Shares:
    """One direction's energy. The first four add up to all that is known."""

    signed: int
    estimated: int
    imported: int
    corrected: int
    unbilled: int | None
    """What is known to be on no bill, though it may be signed. Null if no figure can be given."""


@dataclass(frozen=True)
class Finding:
    kind: str
    """`estimated`, `imported`, `corrected`, `unbilled` or `certificates`."""
    cause: str
    start: int
    end: int
    """Of the first and the last stretch."""
    seconds: int
    import_mwh: int | None
    export_mwh: int | None
    why: str
    cure: str


@dataclass(frozen=True)
class Quality:
    point: str
    start: int
    end: int
    import_mwh: Shares | None
    export_mwh: Shares | None
    """Null if nothing is known of that direction."""
    findings: list[Finding]


def of_point(
    history: History, point: str, period: Period, now_s: int, others: Iterable[Finding]
) -> Quality:
    """`others` are its findings from `Communities` and `of_sessions`."""
    counted = timeline.of_point(history, point, period, in_detail=True)
    by_cause = _by_cause(counted.spans, period)
    findings = [_finding(kind, cause, found) for (kind, cause), found in by_cause.items() if cause]
    findings += _of_corrections(history, point, period, counted.spans)
    uncovered = holes.find(counted.spans, counted.review, *period)
    findings += _of_holes(
        [hole for hole in uncovered if hole.start + _NOT_YET_DUE_S < now_s or hole.end < now_s]
    )
    overlapping = {way: spans.within(counted.overlapping[way], *period) for way in DIRECTIONS}
    if any(overlapping.values()):
        findings.append(_finding("unbilled", "overlap", overlapping))
    findings += [*others, *_of_certificates(history, point, period)]

    def shares(way: str) -> Shares | None:
        known = dict.fromkeys(("signed", "estimated", "imported", "corrected"), 0)
        for (kind, _), found in by_cause.items():
            known[kind] += sum(span.mwh for span in found[way])
        left_out = [getattr(one, f"{way}_mwh") for one in findings if one.kind == "unbilled"]
        figures = [mwh for mwh in left_out if mwh is not None]
        if not figures and not any(found[way] for found in by_cause.values()):
            return None
        return Shares(**known, unbilled=sum(figures) if figures or not left_out else None)

    return Quality(point, *period, shares("import"), shares("export"), findings)


def of_sessions(history: History, point: str, period: Period) -> Iterator[Finding]:
    for one in unbilled.of_point(history, point, *period):
        seconds = one.end - one.start
        yield Finding(
            "unbilled",
            one.cause,
            one.start,
            one.end,
            seconds,
            one.energy_mwh,
            None,
            one.why,
            one.cure,
        )


class Communities:
    """Finds the energy that members' statements leave out although it is known."""

    def __init__(self, history: History, period: Period) -> None:
        self._history, self._period = history, period
        self._joined = membership.entries(history, None)
        self._months = []
        for name in (rules.subject for rules in history.current(Community)):
            time = max(period[0], rulebook.first_month(history, name).start)
            while time < period[1]:
                month = rulebook.month(history, name, time)
                step = month.rules.interval_s
                first = time + (month.start - time) % step
                edges = range(first, min(month.end, period[1]) + 1, step)
                if len(edges) > 1:
                    self._months.append(
                        (month, edges, grid_prices.both(history, month, edges).unpriced)
                    )
                time = month.end

    def of_point(self, point: str) -> Iterator[Finding]:
        history = self._history
        joined = [entry for entry in self._joined if entry.point == point]
        for month, edges, unpriced in self._months:
            if not any(entry.subject == month.name for entry in joined):
                continue
            for periods in membership.during(
                history, month.name, edges[0], edges[-1], point
            ).values():
                counted = metered.of_member(
                    history, point, periods, edges, month.rules.bills_imported
                )
                for one in metered.tally_of(counted, unpriced).unbilled:
                    if one.cause in (*metered.AWAITING_OPERATOR, metered.GAP):
                        mwh = (
                            None if wh is None else wh * WH for wh in (one.import_wh, one.export_wh)
                        )
                        where = (periods[0][0], periods[-1][1], one.intervals * edges.step)
                        yield _explained("unbilled", one.cause, where, *mwh)
        for entry in joined:
            start, end = max(entry.start, self._period[0]), min(entry.end, self._period[1])
            for since, until in timeline.between(
                points.held_by(history, point, entry.account), start, end
            ):
                (flow,) = energy.series(history, point, (since, until))
                yield _explained(
                    "unbilled",
                    "not_a_member",
                    (since, until, until - since),
                    flow.imported.mwh,
                    flow.exported.mwh,
                )


def _by_cause(found: Spans, period: Period) -> dict[tuple[str, str], Spans]:
    """A span bridges a gap if it is half as long again as is usual, or as a quarter hour."""
    lengths = [span.end - span.start for span in found["import"] if not span.from_file]
    longest_s = 3 * max(median_low(lengths or [0]), _QUARTER_S) // 2
    grouped: dict[tuple[str, str], Spans] = defaultdict(lambda: {way: [] for way in DIRECTIONS})
    for way in DIRECTIONS:
        for span in found[way]:
            if piece := spans.part(span, *period):
                grouped[_known_as(span, longest_s)][way].append(piece)
    return grouped


def _known_as(span: Span, longest_s: int) -> tuple[str, str]:
    if span.corrected:
        return "corrected", ""
    if span.from_file:
        return "imported", "file"
    if span.estimated:
        return "estimated", "marked"
    return ("estimated", "bridged") if span.end - span.start > longest_s else ("signed", "")


def _of_corrections(
    history: History, point: str, period: Period, found: Spans
) -> Iterator[Finding]:
    for filed in corrections.standing(history, point):
        start, end = max(filed.filing.start, period[0]), min(filed.filing.end, period[1])
        if start < end:
            mwh = (
                _sum(spans.within(found[way], start, end)) if filed.filing.changes_energy else None
                for way in DIRECTIONS
            )
            cure = f"If it is wrong, run `gtime correction withdraw {filed.position}`."
            yield Finding(
                "corrected",
                "correction",
                start,
                end,
                end - start,
                next(mwh),
                next(mwh),
                filed.filing.reason,
                cure,
            )


def _of_holes(found: list[holes.Hole]) -> Iterator[Finding]:
    for cause in dict.fromkeys(hole.cause for hole in found):
        alike = [hole for hole in found if hole.cause is cause]
        seconds = sum(hole.end - hole.start for hole in alike)
        figures = [hole for hole in alike if hole.import_mwh is not None]
        taken = sum(hole.import_mwh or 0 for hole in figures) if figures else None
        given = sum(hole.export_mwh or 0 for hole in figures) if figures else None
        yield _explained(
            "unbilled", cause.value, (alike[0].start, alike[-1].end, seconds), taken, given
        )


def _of_certificates(history: History, point: str, period: Period) -> Iterator[Finding]:
    if unfounded := certificates.unfounded(history, point, *period):
        hours = sorted((filed.filing.start, filed.filing.end) for filed in unfounded)
        ids = ", ".join(str(filed.position) for filed in unfounded)
        yield Finding(
            "certificates",
            "unfounded_certificates",
            hours[0][0],
            hours[-1][1],
            sum(end - start for start, end in hours),
            None,
            WH * sum(filed.filing.wh for filed in unfounded),
            f"these certificates rest on energy that is corrected or no longer counts: {ids}",
            "Tell their holders. They stay in the ledger.",
        )


def _finding(kind: str, cause: str, found: Spans) -> Finding:
    periods = sorted(span[:2] for span in found["import"] or found["export"])
    seconds = sum(end - start for start, end in periods)
    return _explained(
        kind,
        cause,
        (periods[0][0], periods[-1][1], seconds),
        _sum(found["import"]),
        _sum(found["export"]),
    )


def _explained(
    kind: str,
    cause: str,
    when: tuple[int, int, int],
    import_mwh: int | None,
    export_mwh: int | None,
) -> Finding:
    """`when` is the start, the end and the seconds."""
    return Finding(kind, cause, *when, import_mwh, export_mwh, *explanations.of(cause))


def _sum(found: list[Span]) -> int | None:
    return sum(span.mwh for span in found) if found else None
