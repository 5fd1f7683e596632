"""Lets a recurring job redo only what new entries can have changed."""

from collections.abc import Collection
from dataclasses import dataclass

from ..records.filings import FOREVER, Filing
from ..records.record import Kind
from .history import Answer, Readable, Registers, SessionRecord
from .schema import Connection, scalar

_EVENT_KINDS: dict[Readable, Kind] = {SessionRecord: Kind.SESSION, Answer: Kind.EVENT}
# A new reading bears on the time since the one before it. A new device may bring old ones.
_NEWS_SINCE = """
    SELECT extract(epoch FROM least(
        (SELECT min(CASE WHEN type = ANY(%(from_entry)s) THEN time ELSE since END) FROM filings
            WHERE position >= %(seen)s AND type = ANY(%(types)s)
            AND (type <> ALL(%(of_points)s) OR subject = ANY(%(points)s))),
        (SELECT min(e.time) FROM devices d JOIN events e ON e.device = d.position
            WHERE points && %(points)s::text[] AND e.kind = ANY(%(event_kinds)s::smallint[])
            AND e.position >= %(seen)s),
        (SELECT min(CASE WHEN old.device = new.device THEN old.time ELSE (
            SELECT min(time) FROM readings WHERE point = name AND position >= %(seen)s
        ) END)
        FROM unnest(%(metered)s::text[]) name
        JOIN last_billable(name) new ON new.position >= %(seen)s
        LEFT JOIN last_billable(name, before => %(seen)s) old ON true)
    ))::bigint
"""


@dataclass(frozen=True)
class Bookmark:
    connection: Connection
    job: str

    def move_to(self, position: int) -> None:
        self.connection.execute(
            "INSERT INTO bookmarks VALUES (%s, %s)"
            " ON CONFLICT (job) DO UPDATE SET position = excluded.position",
            [self.job, position],
        )

    def news_since_s(self, reads: Collection[Readable], points: Collection[str]) -> int:
        """Return the earliest time that new entries of these kinds bear on, or else FOREVER."""
        filings = [kind for kind in reads if issubclass(kind, Filing)]
        query = "SELECT position FROM bookmarks WHERE job = %s"
        parameters = {
            "seen": scalar(self.connection, query, self.job) or 0,
            "points": list(points),
            "metered": list(points) if Registers in reads else [],
            "types": [kind.TYPE for kind in filings],
            "of_points": [kind.TYPE for kind in filings if kind.OF_A_POINT],
            "from_entry": [kind.TYPE for kind in filings if kind.COUNTS_FROM_ENTRY],
            "event_kinds": [_EVENT_KINDS[kind].value for kind in reads if kind in _EVENT_KINDS],
        }
        ((since,),) = self.connection.execute(_NEWS_SINCE, parameters)
        return FOREVER if since is None else int(since)
