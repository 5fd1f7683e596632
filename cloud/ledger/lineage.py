"""Where a result stands among its revisions, and the entries that brought it about."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from ..common.spans import Period
from ..records import statement
from ..records.filings import FOREVER, Filing
from ..records.filings.filing import Revisable
from .database_history import DatabaseHistory
from .history import Filed, History, Readable, Selection
from .rows import moment

Result = TypeVar("Result", bound=Revisable)

_MOST_CAUSES = 20
# A file is named once, though it may make many entries.
_FILINGS = """
    SELECT min(position), type, subject, min(body ->> 'reason') FROM filings
    WHERE position >= %(first)s AND position < %(below)s AND type = ANY(%(types)s)
        AND (subject = '' OR subject = ANY(%(subjects)s)) AND since < %(end)s AND until > %(start)s
    GROUP BY type, subject, coalesce(body ->> 'file_hash', position::text), body ->> 'reason'
"""
_READINGS = """
    SELECT (
        SELECT min(position) FROM readings_between(name, %(start)s, %(end)s)
        WHERE position >= %(first)s AND position < %(below)s
    ), 'readings', name, NULL FROM unnest(%(subjects)s::text[]) name
"""
_REVOCATIONS = """
    SELECT r.position, 'revocation', name_of_point, NULL
    FROM revocations r JOIN devices d ON d.position = r.device, unnest(points) name_of_point
    WHERE r.position >= %(first)s AND r.position < %(below)s AND name_of_point = ANY(%(subjects)s)
"""


@dataclass(frozen=True)
class Cause:
    id: int
    """Its position; for readings or a file, that of the first."""
    type: str
    subject: str | None
    reason: str | None

    def without_details(self) -> "Cause":
        """For somebody whose point it is not."""
        return replace(self, subject=None, reason=None)


@dataclass(frozen=True)
class Lineage(Generic[Result]):
    previous: Filed[Result] | None
    superseded_by: int | None
    """The position of the next revision."""


def of(history: History, filed: Filed[Result], *, any_start: bool = False) -> Lineage[Result]:
    """With `any_start`, a result is known by its subject alone."""
    result, kind = filed.filing, statement.first_version(type(filed.filing))
    same = Selection(
        subject=result.subject, starts_from=result.start, starts_before=result.start + 1
    )
    if any_start:
        same = Selection(subject=result.subject)
    later = history.select(kind, replace(same, after=filed.position, limit=1))
    earlier = history.as_of(filed.position).select(kind, replace(same, newest_first=True, limit=1))
    return Lineage(
        earlier[0] if earlier else None,
        later[0].position if later else None,
    )


def causes(
    history: DatabaseHistory,
    reads: Collection[Readable],
    subjects: Sequence[str],
    period: Period,
    entered: range,
) -> list[Cause]:
    """Return the entries at some positions that a contract reads about subjects and a period."""
    parameters = {
        "first": entered.start,
        "below": entered.stop,
        "types": [kind.TYPE for kind in reads if issubclass(kind, Filing)],
        "subjects": list(subjects),
        "start": moment(period[0]),
    }
    # Failing any in the period, it was a later one: the reading that closed a gap, or a revocation.
    for query, end in (
        (f"{_FILINGS} UNION ALL {_READINGS}", period[1]),
        (f"{_READINGS} UNION ALL {_REVOCATIONS} UNION ALL {_FILINGS}", FOREVER),
    ):
        rows = history.connection.execute(query, parameters | {"end": moment(end)})
        if found := sorted(
            (Cause(*row) for row in rows if row[0] is not None), key=lambda cause: cause.id
        ):
            return found[-_MOST_CAUSES:]
    return []
