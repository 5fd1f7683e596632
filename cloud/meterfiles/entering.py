"""Enters a file's intervals in the ledger: those that it does not hold yet, all or none."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple
from zoneinfo import ZoneInfo

from ..errors import InputError
from ..inputs import names, times
from ..ledger import energy, points
from ..ledger.filings import Past
from ..ledger.spans import Span
from ..ledger.store import Ledger
from ..records.filings.site import Imported
from ..records.record import MAX_POINT_BYTES
from . import reading
from .options import Options
from .reading import MeterFile

MAX_RUN = 300


class _Changes(NamedTuple):
    new: dict[str, list[Span]]
    warnings: list[str]


def enter(
    ledger: Ledger, point: str, file_name: str, data: bytes, options: Options
) -> dict[str, object]:
    """Read a file and store it, and return the report. A refused file stores nothing."""
    check_point(point)
    return store(ledger, point, reading.read(data, file_name, options, site_zone(ledger)), options)


def check_point(point: str) -> None:
    names.check("point", point, MAX_POINT_BYTES)


def site_zone(ledger: Ledger) -> ZoneInfo | None:
    site = points.site(Past(ledger.connection))
    return ZoneInfo(site.zone) if site else None


def store(ledger: Ledger, point: str, file: MeterFile, options: Options) -> dict[str, object]:
    if options.dry_run:
        changes = _compare(Past(ledger.connection), point, file, options.replace)
    else:
        with ledger.filing() as writer:
            changes = _compare(writer.past(), point, file, options.replace)
            for direction, spans in changes.new.items():
                for run in _runs(spans):
                    writer.declare(_filing(point, direction, run, file, writer.now_s))
    return _report(point, file, changes, options.dry_run)


def preview(point: str, file: MeterFile) -> dict[str, object]:
    """Report on a dry run where there is no ledger to compare with."""
    return _report(point, file, _Changes(file.spans, []), dry_run=True)


def _report(point: str, file: MeterFile, changes: _Changes, dry_run: bool) -> dict[str, object]:
    return {
        "point": point,
        **file.describe(),
        "warnings": file.warnings + changes.warnings,
        "new_intervals": len({span[:2] for spans in changes.new.values() for span in spans}),
        "dry_run": dry_run,
    }


def _compare(past: Past, point: str, file: MeterFile, replace: bool) -> _Changes:
    start = min(spans[0].start for spans in file.spans.values())
    end = max(spans[-1].end for spans in file.spans.values())
    held = energy.imported_spans(past, point, start, end)
    changes = _Changes({}, [])
    for direction, spans in file.spans.items():
        old = held.get(direction, [])
        known = set(old)
        new = changes.new[direction] = [span for span in spans if span not in known]
        displaced = list(_overlapped(old, new))
        if displaced and not replace:
            first = displaced[0]
            zone = points.zone(past)
            raise InputError(
                f"{file.name} disagrees with the {direction} already held for {point!r} in "
                f"{len(displaced):,} intervals, first from {times.iso(first.start, zone)} to "
                f"{times.iso(first.end, zone)}. Nothing was stored. Check --point and --timezone, "
                "or let this file supersede them with --replace."
            )
        if displaced:
            changes.warnings.append(
                f"Earlier intervals of {direction} are superseded, each as a whole "
                f"({len(displaced):,}, with {sum(span.mwh for span in displaced) // 1000:,} Wh)."
            )
    return changes


def _overlapped(old: Sequence[Span], new: Sequence[Span]) -> Iterator[Span]:
    ends = [span.end for span in new]
    for span in old:
        at = bisect_right(ends, span.start)
        if at < len(new) and new[at].start < span.end:
            yield span


def _runs(spans: Sequence[Span]) -> Iterator[list[Span]]:
    run: list[Span] = []
    for span in spans:
        if run and (run[-1].end != span.start or len(run) == MAX_RUN):
            yield run
            run = []
        run.append(span)
    if run:
        yield run


def _filing(point: str, direction: str, run: list[Span], file: MeterFile, now_s: int) -> Imported:
    return Imported(
        time=now_s,
        subject=point,
        start=run[0].start,
        end=run[-1].end,
        direction=direction,
        seconds=[span.end - span.start for span in run],
        mwh=[span.mwh for span in run],
        file_name=file.name,
        file_hash=file.hash,
    )
