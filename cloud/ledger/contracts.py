"""Contracts: results that are a function of the entries before them, and so can be checked."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from ..errors import GtimeError
from ..progress import Progress
from ..records import envelope, statement
from ..records.filings.filing import Filing, Revisable
from .filings import Past
from .replay import Report
from .schema import Connection, scalar
from .store import Writer

Result = TypeVar("Result", bound=Revisable)
Check = Callable[[Past, Any], None]
"""Raises a GtimeError unless the filing follows from the past."""


class BreachError(GtimeError):
    """A filing is not what the contract gives."""


def standing(past: Past, kind: type[Result], subject: str, start: int) -> Result | None:
    """Return the latest revision."""
    found = past.starting(kind, subject, start)
    return found[-1] if found else None


def is_news(past: Past, result: Revisable) -> bool:
    old = standing(past, type(result), result.subject, result.start)
    return old is None or old != replace(result, time=old.time, revision=old.revision)


def revise(writer: Writer, result: Revisable) -> bool:
    """Enter a result as the next revision, unless the standing one says the same."""
    if news := is_news(writer.past(), result):
        writer.file(replace(result, revision=_next_revision(writer.past(), result)))
    return news


def _next_revision(past: Past, result: Revisable) -> int:
    old = standing(past, type(result), result.subject, result.start)
    return old.revision + 1 if old else 1


def confirm(past: Past, filed: Filing, recomputed: Filing | None) -> None:
    """Raise unless a filing is the recomputed one, in all but when it was made."""
    if recomputed is None:
        raise BreachError("the entries before it give no such result")
    recomputed = replace(recomputed, time=filed.time)
    if isinstance(recomputed, Revisable):
        recomputed = replace(recomputed, revision=_next_revision(past, recomputed))
    names = (field.name for field in fields(filed))
    if wrong := [name for name in names if getattr(filed, name) != getattr(recomputed, name)]:
        raise BreachError(f"the entries before it give another {', '.join(wrong)}")


def replay(
    connection: Connection, checks: Mapping[type[Filing], Check], report: Report, progress: Progress
) -> None:
    """Check every contract. It reads the derived tables, so an audit must have passed them."""
    types = [kind.TYPE for kind in checks]
    total = scalar(connection, "SELECT count(*) FROM filings WHERE type = ANY(%s)", types)
    for done, (position, filing) in enumerate(_in_order(connection, types), 1):
        try:
            checks[type(filing)](Past(connection, position), filing)
        except (GtimeError, ValueError, LookupError, ArithmeticError) as error:
            report.add(
                f"entry {position}: this {filing.TYPE} does not hold: {str(error).rstrip('.')}"
            )
        progress(done, total)


def _in_order(connection: Connection, types: list[str]) -> Iterator[tuple[int, Filing]]:
    query = (
        "SELECT position, e.body FROM filings JOIN entries e USING (position)"
        " WHERE type = ANY(%s) AND position > %s ORDER BY position LIMIT 100"
    )
    last = -1
    while found := connection.execute(query, [types, last], binary=True).fetchall():
        yield from ((at, statement.parse(envelope.parse(body), Filing)) for at, body in found)
        last = found[-1][0]
