"""The charging sessions at a point, from our own chargers' records or from OCPP."""

from collections.abc import Iterator
from itertools import pairwise

from ...ledger.history import History, SessionRecord
from ...ledger.plausibility import Flag
from ...records.record import is_estimate
from . import energy, transactions
from .session import Mark, Session


def of_point(history: History, point: str, start: int, end: int) -> list[Session]:
    """Return those that overlap a period, oldest first."""
    if transactions.is_connector(history, point):
        return transactions.sessions(history, point, start, end)
    return list(_signed(history, point, start, end))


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
        ends, until, below = [first, last], last.time, last.position
    else:
        ends, until, below = [first], energy.known_until(history, point) or 0, history.before
    readings = [
        reading
        for reading in history.registers(point, first.time, max(until, first.time))
        if reading.device == first.device and first.position < reading.position < below
    ]
    marks = [Mark(end.time, end.import_mwh) for end in ends]
    marks[1:1] = [Mark(reading.time, reading.import_mwh) for reading in readings]
    sound = all(is_sound(end.flags) for end in ends) and all(
        old.time <= new.time and old.import_mwh <= new.import_mwh for old, new in pairwise(marks)
    )
    qualities = [reading.quality for reading in readings]
    if last:
        qualities.append(history.record(last.position).quality)
    source = "estimated" if any(map(is_estimate, qualities)) else "signed"
    return Session(
        first.position,
        point,
        marks if sound else marks[:1],
        ended=last is not None,
        source=source if sound else None,
        evidence=[end.position for end in ends],
    )
