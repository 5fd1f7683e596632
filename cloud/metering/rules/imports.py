"""What a meter file adds to the ledger: the intervals that it does not hold yet."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...common.spans import Span
from ...errors import InputError
from ...inputs import times
from ...ledger import corrections
from ...ledger.history import History
from ...ledger.rehearsal import Supposed
from ...meterfiles.reading import MeterFile
from ...records.filings import Filing
from ...records.filings.corrections import Correction
from ...records.filings.site import Imported
from . import imported, points

MAX_RUN = 300


class Changes(NamedTuple):
    new: dict[str, list[Span]]
    warnings: list[str]
    drop: Correction | None = None
    """Takes back what the same file entered when it was read in another way."""


def report(point: str, file: MeterFile, changes: Changes, dry_run: bool) -> dict[str, object]:
    return {
        "point": point,
        **file.describe(),
        "warnings": file.warnings + changes.warnings,
        "new_intervals": len({span[:2] for spans in changes.new.values() for span in spans}),
        "dry_run": dry_run,
    }


def compare(
    snapshot: History, point: str, file: MeterFile, replace: bool, entered_by: str
) -> Changes:
    if not replace or not (misread := _misread(snapshot, point, file)):
        return _compare(snapshot, point, file, replace)
    told = f"This file was read in another way before, as {len(misread):,} other intervals"
    if corrections.is_first_edition(snapshot):
        changes = _compare(snapshot, point, file, replace)
        changes.warnings.append(
            f"{told}. To take those back, run `gtime rules switch` and import it again."
        )
        return changes
    drop = Correction(
        time=0,
        subject=point,
        start=min(span.start for span in misread),
        end=max(span.end for span in misread),
        reason=f"{file.name} was imported again",
        entered_by=entered_by,
        drops_imports=True,
        file_hash=file.hash,
    )
    changes = _compare(Supposed.after(snapshot).then([drop], 0), point, file, replace)
    return Changes(changes.new, [*changes.warnings, f"{told}. They are taken back."], drop)


def _misread(history: History, point: str, file: MeterFile) -> list[Span]:
    """Return what the same file has entered, and does not say as it is read now."""
    said = {(direction, span[:3]) for direction, spans in file.spans.items() for span in spans}
    entered = imported.of_file(history, point, file.hash)
    return [span for direction, span in entered if (direction, span[:3]) not in said]


def _compare(history: History, point: str, file: MeterFile, replace: bool) -> Changes:
    start = min(spans[0].start for spans in file.spans.values())
    end = max(spans[-1].end for spans in file.spans.values())
    held = imported.held(history, point, start, end)
    changes = Changes({}, [])
    for direction, spans in file.spans.items():
        old = held.get(direction, [])
        known = {span[:3] for span in old}
        new = changes.new[direction] = [span for span in spans if span[:3] not in known]
        displaced = list(_overlapped(old, new))
        if displaced and not replace:
            first = displaced[0]
            zone = points.zone(history)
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


def filings(point: str, file: MeterFile, changes: Changes) -> Iterator[Filing]:
    if changes.drop:
        yield changes.drop
    for direction, spans in changes.new.items():
        for run in _runs(spans):
            yield _filing(point, direction, run, file)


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


def _filing(point: str, direction: str, run: list[Span], file: MeterFile) -> Imported:
    return Imported(
        time=0,
        subject=point,
        start=run[0].start,
        end=run[-1].end,
        direction=direction,
        seconds=[span.end - span.start for span in run],
        mwh=[span.mwh for span in run],
        file_name=file.name,
        file_hash=file.hash,
    )
