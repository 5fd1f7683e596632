"""The plug-ins at a point, from our own chargers' records or from OCPP."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from ..ledger import energy, spans, tables
from ..ledger.filings import Past
from ..ledger.plausibility import Flag
from ..ledger.rows import moment
from ..ledger.spans import Span
from ..records import envelope, record
from ..records.record import Kind, is_estimate
from .central import transactions
from .charge import Charge, Mark

_SESSION_RECORDS = """
    WITH records AS NOT MATERIALIZED (
        SELECT e.* FROM devices d JOIN events e ON e.device = d.position
        WHERE points @> ARRAY[%(point)s] AND point = %(point)s AND e.kind = %(kind)s
            AND e.position < %(before)s AND detail -> '0' IN ('0', '1')
    )
    SELECT position, device, date_part('epoch', time)::bigint, import_mwh, flags,
        detail -> '0' = '1', detail -> '1',
        device IN (SELECT device FROM revocations WHERE position < %(before)s)
    FROM records WHERE position >= coalesce(
        (SELECT max(position) FROM records WHERE detail -> '0' = '0' AND time < %(start)s), 0)
    ORDER BY position
"""


class _Edge(NamedTuple):
    position: int
    device: int
    time: int
    import_mwh: int
    flags: int
    ends: bool
    number: object
    revoked: bool


def of_point(past: Past, point: str, start: int, end: int) -> list[Charge]:
    """Return those that overlap a period, oldest first."""
    if transactions.is_connector(past, point):
        return transactions.charges(past, point, start, end)
    return list(_signed(past, point, start, end))


def mwh_between(charge: Charge, edges: Sequence[int]) -> list[int]:
    """Share a charge's energy out over intervals. Edges around all of it lose none."""
    parts = [Span(a.time, b.time, b.import_mwh - a.import_mwh) for a, b in pairwise(charge.marks)]
    found = [amount.mwh or 0 for amount in spans.amounts(edges, parts)]
    found[-1] += sum(part.mwh for part in parts if part.start == part.end == edges[-1])
    return found


def _signed(past: Past, point: str, start: int, end: int) -> Iterator[Charge]:
    found = past.connection.execute(
        _SESSION_RECORDS,
        {"point": point, "kind": Kind.SESSION.value, "before": past.before, "start": moment(start)},
    )
    for first, last in pairwise([*map(_Edge._make, found), None]):
        if first is None or first.ends or first.time >= end:
            continue
        if last is None and not first.revoked:
            yield _charge(past, point, first, None)
        elif last and last.ends and (last.device, last.number) == (first.device, first.number):
            if last.time >= start:
                yield _charge(past, point, first, last)
        elif first.time >= start:  # Its end was lost.
            yield Charge(
                first.position, point, [Mark(first.time, first.import_mwh)], True, None, []
            )


def _charge(past: Past, point: str, first: _Edge, last: _Edge | None) -> Charge:
    until = last.time if last else energy.known_until(past, point) or first.time
    below = last.position if last else past.before
    readings = [
        reading
        for reading in energy.registers(past, point, first.time, max(until, first.time))
        if reading.device == first.device and first.position < reading.position < below
    ]
    edges = [first, last] if last else [first]
    marks = [Mark(edge.time, edge.import_mwh) for edge in edges]
    marks[1:1] = [Mark(reading.time, reading.import_mwh) for reading in readings]
    # A charge made before the clock was known still has its energy.
    sound = not any(edge.flags & ~Flag.UNDATED.value for edge in edges) and all(
        a.time <= b.time and a.import_mwh <= b.import_mwh for a, b in pairwise(marks)
    )
    qualities = [reading.quality for reading in readings] + [_quality(past, e) for e in edges[1:]]
    source = "estimated" if any(map(is_estimate, qualities)) else "signed"
    return Charge(
        first.position,
        point,
        marks if sound else marks[:1],
        last is not None,
        source if sound else None,
        [edge.position for edge in edges],
    )


def _quality(past: Past, edge: _Edge) -> int:
    (body,) = tables.load_bodies(past.connection, edge.position, 1)
    found = record.parse(envelope.parse(body))
    return found.quality if isinstance(found, record.Record) else 0
