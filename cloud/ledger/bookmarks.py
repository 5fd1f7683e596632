"""Lets a recurring job redo only what new entries can have changed."""

from collections.abc import Collection
from dataclasses import dataclass

from ..records.filings import FOREVER, Filing
from ..records.record import Kind
from . import corrections, review
from .database_history import DatabaseHistory
from .history import Answer, Readable, Registers, SessionRecord
from .schema import Connection, scalar

_EVENT_KINDS: dict[Readable, Kind] = {SessionRecord: Kind.SESSION, Answer: Kind.EVENT}
# A new reading bears on the time since the one before it. A new device may bring old ones, and
# a revoked one makes its last word final.
_NEWS_SINCE = """
    SELECT extract(epoch FROM least(
        (SELECT min(CASE WHEN type = ANY(%(from_entry)s) THEN time ELSE since END) FROM filings
            WHERE position >= %(seen)s AND type = ANY(%(types)s)
            AND (type <> ALL(%(of_points)s) OR subject = ANY(%(points)s))),
        (SELECT min(e.time) FROM devices d JOIN events e ON e.device = d.position
            WHERE points && %(points)s::text[] AND e.kind = ANY(%(event_kinds)s::smallint[])
            AND e.position >= %(seen)s),
        (SELECT min(least(old.time, CASE WHEN old.device IS DISTINCT FROM new.device THEN (
            SELECT min(time) FROM readings WHERE point = name AND position >= %(seen)s
        ) END))
        FROM unnest(%(metered)s::text[]) name
        JOIN last_billable(name) new ON new.position >= %(seen)s
        LEFT JOIN last_billable(name, before => %(seen)s) old ON true),
        (SELECT min(coalesce((SELECT time FROM last_billable(its_point)), 'epoch'))
        FROM revocations r JOIN devices d ON d.position = r.device, unnest(points) its_point
        WHERE r.position >= %(seen)s AND its_point = ANY(%(metered)s::text[]))
    ))::bigint
"""
# The points at which news can change the verdict on earlier readings, and the earliest of it.
_DOUBTED = """
    WITH corrected AS (
        SELECT subject, position, since FROM filings
        WHERE type IN ('correction', 'correction withdrawal') AND subject = ANY(%(metered)s)
    )
    SELECT name, extract(epoch FROM (
        SELECT min(time) FROM readings_between(
            name, CASE old.device WHEN heard.device THEN old.time ELSE 'epoch' END, 'infinity'
        ) WHERE position >= %(seen)s
    ))::bigint
    FROM (
        SELECT position AS device, unnest(points) AS name FROM devices d
        WHERE points && %(metered)s::text[] AND %(seen)s <= (
            SELECT position FROM entries WHERE device = d.position ORDER BY sequence DESC LIMIT 1
        )
    ) heard LEFT JOIN last_billable(name, before => %(seen)s) old ON true
    WHERE name = ANY(%(metered)s) AND (
        old.device <> heard.device OR name IN (SELECT subject FROM corrected) OR EXISTS (
            SELECT FROM flagged f
            WHERE f.device = heard.device AND f.position > coalesce(old.position, 0)
        )
    )
    UNION SELECT subject, extract(epoch FROM since)::bigint FROM corrected
    WHERE position >= %(seen)s
"""


@dataclass(frozen=True)
class Bookmark:
    connection: Connection
    job: str

    @property
    def position(self) -> int:
        """The job has seen every entry below it."""
        query = "SELECT position FROM bookmarks WHERE job = %s"
        return int(scalar(self.connection, query, self.job) or 0)

    def move_to(self, position: int) -> None:
        self.connection.execute(
            "INSERT INTO bookmarks VALUES (%s, %s)"
            " ON CONFLICT (job) DO UPDATE SET position = excluded.position",
            [self.job, position],
        )

    def news_since_s(self, reads: Collection[Readable], points: Collection[str]) -> int:
        """Return the earliest time that new entries of these kinds bear on, or else FOREVER."""
        filings = [kind for kind in reads if issubclass(kind, Filing)]
        parameters = {
            "seen": self.position,
            "points": list(points),
            "metered": list(points) if Registers in reads else [],
            "types": [kind.TYPE for kind in filings],
            "of_points": [kind.TYPE for kind in filings if kind.OF_A_POINT],
            "from_entry": [kind.TYPE for kind in filings if kind.COUNTS_FROM_ENTRY],
            "event_kinds": [_EVENT_KINDS[kind].value for kind in reads if kind in _EVENT_KINDS],
        }
        ((since,),) = self.connection.execute(_NEWS_SINCE, parameters)
        since = FOREVER if since is None else int(since)
        history = DatabaseHistory(self.connection)
        if since and parameters["metered"] and not corrections.is_first_edition(history):
            for point, time in self.connection.execute(_DOUBTED, parameters).fetchall():
                if time is not None:
                    since = min(since, review.reaches_back_to(history, point, time))
        return since
