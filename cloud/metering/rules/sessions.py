"""The charging sessions at a point, from our own chargers' records or from OCPP."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ...common.spans import Span
from ...ledger import bases, corrections, review
from ...ledger.history import History, Registers, SessionRecord
from ...ledger.plausibility import NO_CREDIBLE_DATE, Flag
from ...records.filings.corrections import Correction
from ...records.record import is_estimate
from . import energy, timeline, transactions
from .session import Mark, Session
from .timeline import DIRECTIONS, Spans


def of_point(history: History, point: str, start: int, end: int) -> list[Session]:
    """Return those that overlap a period, oldest first."""
    if not transactions.is_connector(history, point):
        return list(_signed(history, point, start, end))
    reported = transactions.sessions(history, point, start, end)
    standing = _standing(history, point) if reported else []
    return [_corrected(session, _spans_of(session), standing) for session in reported]


def is_sound(flags: int) -> bool:
    """A session that began before the clock was known still has its energy."""
    return not flags & ~Flag.UNDATED.value


def _signed(history: History, point: str, start: int, end: int) -> Iterator[Session]:
    records = history.session_records(point, start)
    edges = [record for record in records if record.edge.begins or record.edge.ends]
    for first, last in pairwise([*edges, None]):
        if first is None or first.edge.ends or first.time >= end:
            continue
        if last is None and not first.revoked:
            yield _session(history, point, first, None)
        elif last and _is_end_of(first, last):
            if last.time >= start:
                yield _session(history, point, first, last)
        elif first.time >= start:  # Its end was lost.
            marks = [Mark(first.time, first.import_mwh)]
            yield Session(first.position, point, marks, ended=True, source=None, evidence=[])


def _is_end_of(first: SessionRecord, last: SessionRecord) -> bool:
    return last.edge.ends and (last.device, last.edge.number) == (first.device, first.edge.number)


def _session(
    history: History, point: str, first: SessionRecord, last: SessionRecord | None
) -> Session:
    if last:
        until, below = last.time, last.position
    else:
        until, below = energy.known_until(history, point) or 0, history.before
    readings = [
        reading
        for reading in review.of_period(
            history, point, first.time, max(until, first.time)
        ).counted.values()
        if reading.device == first.device and first.position < reading.position < below
    ]
    qualities = [reading.quality for reading in readings]
    if last:
        qualities.append(history.record(last.position).quality)
    ends = [first, last] if last else [first]
    marks = [Mark(end.time, end.import_mwh) for end in ends]
    marks[1:1] = [Mark(reading.time, reading.import_mwh) for reading in readings]
    source = "estimated" if any(map(is_estimate, qualities)) else "signed"
    session = Session(
        first.position, point, marks, last is not None, source, [end.position for end in ends]
    )
    if not corrections.is_first_edition(history):
        return _known_parts(history, session, ends, readings)
    is_billable = all(is_sound(end.flags) for end in ends) and all(
        old.time <= new.time and old.import_mwh <= new.import_mwh for old, new in pairwise(marks)
    )
    return session if is_billable else replace(session, marks=marks[:1], source=None)


def _known_parts(
    history: History, session: Session, ends: list[SessionRecord], readings: list[Registers]
) -> Session:
    """Count each stretch over which the register is possible. A step between two is no energy."""
    standing = _standing(history, session.point)
    limit = review.limits_of(history, session.point, standing)[ends[0].device]
    records = [Registers(*end[:5], quality=0, flags=end.flags) for end in ends]
    records[1:1] = [reading._replace(flags=0) for reading in readings]
    stretches = [records[:1]]
    for record in records[1:]:
        old = stretches[-1][-1]
        new = record._replace(time=max(record.time, old.time))
        is_timed = not (old.flags | new.flags) & NO_CREDIBLE_DATE
        if limit.fits(old, new) if is_timed else bases.follows(old, new):
            stretches[-1].append(new)
        else:
            stretches.append([new])
    known = [stretch for stretch in stretches if len(stretch) > 1]
    parts = [timeline.of_readings(stretch) for stretch in known]
    measured = {way: [span for part in parts for span in part[way]] for way in DIRECTIONS}
    if len(stretches) > 1:
        shown = [record.position for stretch in stretches for record in (stretch[0], stretch[-1])]
        session = replace(session, evidence=shown, source="estimated" if known else None)
    period = (session.start, stretches[-1][-1].time)
    marks = _marks(session.marks[0], measured["import"], period[1])
    return _corrected(replace(session, marks=marks), measured, standing)


def _corrected(session: Session, measured: Spans, standing: list[Correction]) -> Session:
    end = session.marks[-1].time
    imports = (
        timeline.in_period(measured, standing, session.start, end)["import"] if standing else []
    )
    touched = (c for c in standing if c.changes_energy and c.start < end and session.start < c.end)
    if not any(touched) or not (imports or session.source):
        return session
    return replace(session, marks=_marks(session.marks[0], imports, end), source="corrected")


def _marks(first: Mark, imports: list[Span], end: int) -> list[Mark]:
    marks = [first]
    for span in imports:
        if span.start > marks[-1].time:
            marks.append(marks[-1]._replace(time=span.start))
        marks.append(Mark(max(span.end, marks[-1].time), marks[-1].import_mwh + span.mwh))
    return marks if marks[-1].time >= end else [*marks, marks[-1]._replace(time=end)]


def _spans_of(reported: Session) -> Spans:
    pairs = pairwise(reported.marks if reported.source else ())
    imports = [
        Span(old.time, new.time, new.import_mwh - old.import_mwh, old.import_mwh)
        for old, new in pairs
    ]
    return {"import": imports, "export": []}


def _standing(history: History, point: str) -> list[Correction]:
    return [filed.filing for filed in corrections.standing(history, point)]
