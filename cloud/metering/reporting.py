"""Keeps the `report` views and the alerts about readings level with the rules of counting.

SQL can subtract unflagged readings and add up files. Wherever the rules give anything else, their
spans and verdicts are stored for it, so that no rule is written a second time.
"""

from itertools import pairwise

from psycopg.types.multirange import Int8Multirange
from psycopg.types.range import Int8Range

from ..alerts import queries as alerts
from ..common.progress import Progress, unreported
from ..common.spans import SLACK_S, Period, Span
from ..ledger import bases, corrections, tables
from ..ledger.bookmarks import Bookmark
from ..ledger.corrections import METERED
from ..ledger.database_history import DatabaseHistory
from ..ledger.plausibility import Flag
from ..ledger.review import Review
from ..ledger.schema import Connection, scalar
from ..records.filings import FOREVER
from ..records.filings.corrections import EnergyRules
from ..records.filings.site import Imported
from .rules import energy, timeline, warnings

_LOCK = 0x6774696D_00000004
_STEP = "register_step"
_QUARTER_S = 900
_AT_ONCE_S = 30 * 86_400
_SPAN_COLUMNS = ("point", "start_s", "end_s", "mwh", "source", "is_import")
_TO_REVIEW = """
    WITH heard AS (
        SELECT DISTINCT device FROM entries WHERE position >= %(seen)s AND device IS NOT NULL
            AND EXISTS (SELECT FROM reviewed_points WHERE upper_inf(stored))
    ), filed AS (SELECT DISTINCT type, subject FROM filings WHERE position >= %(seen)s)
    SELECT unnest(points) FROM devices
    WHERE position IN (SELECT device FROM flagged WHERE position >= %(seen)s)
    UNION SELECT point FROM heard JOIN devices d ON d.position = heard.device
        JOIN reviewed_points ON point = ANY(points) WHERE upper_inf(stored)
    UNION SELECT subject FROM filed WHERE type IN ('correction', 'correction withdrawal')
        OR type = 'imported' AND (EXISTS (SELECT FROM devices WHERE points @> ARRAY[subject])
            OR subject IN (SELECT point FROM reviewed_points))
    UNION SELECT name_of_point FROM devices d, unnest(points) name_of_point
    WHERE d.position >= %(seen)s AND (
        EXISTS (SELECT FROM devices WHERE points @> ARRAY[name_of_point] AND position < d.position)
        OR EXISTS (SELECT FROM filings
            WHERE type IN ('imported', 'correction') AND subject = name_of_point))
    UNION SELECT unnest(points) FROM revocations r JOIN devices d ON d.position = r.device
    WHERE r.position >= %(seen)s
"""


def refresh(connection: Connection, progress: Progress = unreported) -> None:
    """It is quick when there is no news, and may run beside itself."""
    bookmark = Bookmark(connection, "reporting")
    if bookmark.position == tables.count_entries(connection):
        return
    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [_LOCK])
        history = DatabaseHistory(connection, before=tables.count_entries(connection))
        if history.count([EnergyRules], bookmark.position):
            bookmark.move_to(0)
        points = connection.execute(_TO_REVIEW, {"seen": bookmark.position}).fetchall()
        for done, (point,) in enumerate(points, 1):
            _review(history, point, _news_since_s(history, bookmark, point))
            progress(done, len(points))
        bookmark.move_to(history.before)


def _news_since_s(history: DatabaseHistory, bookmark: Bookmark, point: str) -> int:
    """A point with files is stored from its beginning, so that none counts beside a meter."""
    is_known = scalar(
        history.connection, "SELECT true FROM reviewed_points WHERE point = %s", point
    )
    if not is_known and history.latest_end(Imported, point):
        return 0
    return min(
        bookmark.news_since_s((*METERED, Imported), [point]),
        energy.known_until(history, point) or 0,
    )


def _review(history: DatabaseHistory, point: str, since: int) -> None:
    connection, newest = history.connection, warnings.newest(history, point)
    is_metered = any(not meter.revoked for meter in history.meters(point))
    unbillable = warnings.unbillable(newest) if is_metered else None
    alerts.set_one(connection, "unbillable_readings", point, unbillable)
    if corrections.is_first_edition(history):
        # Nothing is stored, but the point is watched until the alert ends.
        _note(connection, point, FOREVER, None if unbillable else FOREVER)
        return
    _tell_of_steps(history, point, since)
    after = max(since - SLACK_S - 1, 0) // _QUARTER_S * _QUARTER_S
    until = _plain_after(history, point, newest)
    _note(connection, point, after, until)
    connection.execute("DELETE FROM reviewed_spans WHERE point = %s AND end_s > %s", [point, after])
    for start, end in _periods(history, point, after):
        edges = range(start, end + 1, _QUARTER_S) if end - start <= _AT_ONCE_S else (start, end)
        counted = timeline.of_point(history, point, edges)
        rows = [
            (point, span.start, span.end, span.mwh, _source(span), direction == "import")
            for direction, listed in counted.spans.items()
            for span in listed
            if start < span.end <= min(end, until or end)
        ]
        tables.copy(connection, "reviewed_spans", _SPAN_COLUMNS, rows)
        _store_verdicts(history, point, counted.review, (start, end))


def _tell_of_steps(history: DatabaseHistory, point: str, since: int) -> None:
    """Look only at the news, unless that may have mended the step that was told."""
    connection, end = history.connection, energy.known_until(history, point) or 0
    query = "SELECT extract(epoch FROM until)::bigint FROM raised WHERE (name, subject) = (%s, %s)"
    told_until = scalar(connection, query, _STEP, point)
    is_mendable = told_until is not None and since <= told_until - warnings.TOLD_FOR_S
    start = max(end - warnings.TOLD_FOR_S, 0 if is_mendable else since, 0)
    step = warnings.last_step(history, point, start, end) if start < end else None
    if step:
        alerts.set_one(connection, _STEP, point, step.detail, step.until)
    elif is_mendable:
        alerts.set_one(connection, _STEP, point, None)


def _periods(history: DatabaseHistory, point: str, after: int) -> list[tuple[int, int]]:
    """Split the time from then on, so that no part has more than a month of readings."""
    if not (first := history.readings(point, after, after, 1)):
        return [(after, FOREVER)]
    last = energy.known_until(history, point) or after
    since = max(
        [after, *(reading.time // _QUARTER_S * _QUARTER_S - _QUARTER_S for reading in first)]
    )
    edges = [after, *range(since, last + _AT_ONCE_S, _AT_ONCE_S), FOREVER]
    return [(start, end) for start, end in pairwise(edges) if start < end]


def _plain_after(history: DatabaseHistory, point: str, newest: Review) -> int | None:
    """Return the time from which SQL may go on by itself, if it can."""
    meters, tail = history.meters(point), newest.readings[-bases.IN_A_ROW - 1 :]
    if not tail or tail[0].device != meters[-1].position or len(tail) <= bases.IN_A_ROW:
        return None
    if any(reading.flags or reading.position not in newest.counted for reading in tail):
        return None
    ends = [filed.filing.end for filed in corrections.standing(history, point)]
    ends += [
        history.latest_end(Imported, point) or 0,
        *(base[-1].time for base in newest.bases[:-1]),
    ]
    return tail[-1].time if max(ends) < tail[0].time else None


def _note(connection: Connection, point: str, after: int, until: int | None) -> None:
    """Say that of the spans that end after a time, those up to another are stored."""
    connection.execute(
        "INSERT INTO reviewed_points VALUES (%(point)s, %(stored)s) ON CONFLICT (point)"
        " DO UPDATE SET stored = reviewed_points.stored - %(redone)s + excluded.stored",
        {
            "point": point,
            "redone": Int8Multirange([Int8Range(after, None, "()")]),
            "stored": Int8Multirange([Int8Range(after, until and max(until, after), "(]")]),
        },
    )


def _store_verdicts(history: DatabaseHistory, point: str, reviewed: Review, period: Period) -> None:
    """Those that lie around the period were judged without all of their own neighbours."""
    positions: dict[bool, list[Int8Range]] = {False: [], True: []}
    for reading in reviewed.readings:
        if period[0] <= reading.time <= period[1] or reading.flags & Flag.TIME_BACKWARDS.value:
            positions[reading.position in reviewed.counted].append(
                Int8Range(reading.position, reading.position, "[]")
            )
    history.connection.execute(
        "UPDATE reviewed_points SET judged = %s,"
        " left_out = left_out - %s::int8multirange + %s::int8multirange WHERE point = %s",
        [history.before, Int8Multirange(positions[True]), Int8Multirange(positions[False]), point],
    )


def _source(span: Span) -> int:
    if span.corrected:
        return 4
    return 3 if span.estimated or span.cut else 2 if span.from_file else 1
