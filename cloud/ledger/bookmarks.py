"""Lets a recurring job redo only what new entries can have changed."""

from collections.abc import Collection
from dataclasses import dataclass

from ..records.filings import FOREVER, Filing
from .schema import Connection, scalar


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

    def news_since_s(self, points: Collection[str], kinds: Collection[type[Filing]]) -> int:
        """Return the earliest time touched by new readings or filings; FOREVER if there are none.

        A new reading touches the time since the one before it. A new device may bring old ones.
        """
        query = "SELECT position FROM bookmarks WHERE job = %s"
        ((found,),) = self.connection.execute(
            """
            SELECT extract(epoch FROM least(
                (SELECT min(since) FROM filings
                    WHERE position >= %(seen)s AND type = ANY(%(types)s)),
                (SELECT min(CASE WHEN old.device = new.device THEN old.time ELSE (
                    SELECT min(time) FROM readings WHERE point = name AND position >= %(seen)s
                ) END)
                FROM unnest(%(points)s::text[]) name
                JOIN last_billable(name) new ON new.position >= %(seen)s
                LEFT JOIN last_billable(name, before => %(seen)s) old ON true)
            ))::bigint
            """,
            {
                "seen": scalar(self.connection, query, self.job) or 0,
                "types": [kind.TYPE for kind in kinds],
                "points": list(points),
            },
        )
        return FOREVER if found is None else int(found)
