"""Reads filings back, from their signed bytes."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from ..records import envelope, statement
from ..records.encoding import INTEGER_LIMIT
from ..records.filings import FOREVER, Filing
from .rows import moment
from .schema import Connection, scalar

AnyFiling = TypeVar("AnyFiling", bound=Filing)


@dataclass(frozen=True)
class Filed(Generic[AnyFiling]):
    position: int
    filing: AnyFiling


@dataclass(frozen=True)
class Past:
    """The ledger as it stood before an entry: all that a contract's result may depend on."""

    connection: Connection
    before: int = INTEGER_LIMIT - 1

    def filed(
        self,
        kind: type[AnyFiling],
        subject: str | None = None,
        start: int = 0,
        end: int = FOREVER,
    ) -> list[Filed[AnyFiling]]:
        """Return those that overlap a period, in the order in which they were entered."""
        return self._dated(kind, subject, "until > %s AND since < %s", start, end)

    def within(
        self, kind: type[AnyFiling], subject: str | None, start: int, end: int
    ) -> list[Filed[AnyFiling]]:
        """Return those that lie wholly in a period, which an index finds at once."""
        condition = "since >= %s AND until > %s AND until <= %s"
        return self._dated(kind, subject, condition, start, start, end)

    def starting(self, kind: type[AnyFiling], subject: str, start: int) -> list[AnyFiling]:
        return [found.filing for found in self._dated(kind, subject, "since = %s", start)]

    def all(
        self,
        kind: type[AnyFiling],
        subject: str | None = None,
        start: int = 0,
        end: int = FOREVER,
    ) -> list[AnyFiling]:
        return [found.filing for found in self.filed(kind, subject, start, end)]

    def recent(self, kind: type[AnyFiling], subject: str, limit: int) -> list[Filed[AnyFiling]]:
        """Return the last ones entered, newest first."""
        condition = "type = %s AND subject = %s AND position < %s ORDER BY position DESC LIMIT %s"
        return self._load(kind, condition, [kind.TYPE, subject, self.before, limit])

    def latest(self, kind: type[AnyFiling], subject: str) -> AnyFiling | None:
        return next((found.filing for found in self.recent(kind, subject, 1)), None)

    def latest_end(self, kind: type[Filing], subject: str) -> int:
        """Return where a subject's filings end; 0 if it has none."""
        query = (
            "SELECT extract(epoch FROM max(until)) FROM filings"
            " WHERE type = %s AND subject = %s AND position < %s"
        )
        return int(scalar(self.connection, query, kind.TYPE, subject, self.before) or 0)

    def current(self, kind: type[AnyFiling]) -> list[AnyFiling]:
        """Return the latest one of each subject."""
        latest = (
            "SELECT max(position) FROM filings WHERE type = %s AND position < %s GROUP BY subject"
        )
        found = self._load(
            kind, f"position IN ({latest}) ORDER BY subject", [kind.TYPE, self.before]
        )
        return [one.filing for one in found]

    def at(self, kind: type[AnyFiling], position: int) -> AnyFiling | None:
        found = self._load(
            kind,
            "type = %s AND position = %s AND position < %s",
            [kind.TYPE, position, self.before],
        )
        return found[0].filing if found else None

    def _dated(
        self, kind: type[AnyFiling], subject: str | None, condition: str, *times: int
    ) -> list[Filed[AnyFiling]]:
        parameters = [*map(moment, times), kind.TYPE, self.before]
        condition += " AND type = %s AND position < %s"
        if subject is not None:
            condition += " AND subject = %s"
            parameters.append(subject)
        return self._load(kind, f"{condition} ORDER BY position", parameters)

    def _load(
        self, kind: type[AnyFiling], condition: str, parameters: list[object]
    ) -> list[Filed[AnyFiling]]:
        found = self.connection.execute(
            "SELECT position, (SELECT body FROM entries WHERE position = f.position)"
            f" FROM filings f WHERE {condition}",
            parameters,
            binary=True,
        )
        return [Filed(at, statement.parse(envelope.parse(body), kind)) for at, body in found]
