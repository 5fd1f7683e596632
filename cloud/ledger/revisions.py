"""A result is never changed. What says something else is entered as its next revision."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..common import money
from ..records import statement
from ..records.filings import Filing
from ..records.filings.filing import Revisable
from .history import History

Result = TypeVar("Result", bound=Revisable)


def latest(history: History, kind: type[Result], subject: str, start: int) -> Result | None:
    entered = history.starting(statement.first_version(kind), subject, start)
    return entered[-1] if entered else None


def before(history: History, result: Result) -> Result | None:
    """Return the revision that a result would replace."""
    return latest(history, type(result), result.subject, result.start)


def says_the_same(old: Result, new: Result) -> bool:
    bookkeeping: dict[str, Any] = {name: getattr(old, name, None) for name in new.BOOKKEEPING}
    return old == replace(new, **bookkeeping)


def following(old: Result | None, new: Result) -> Result:
    """Give a result its number, and its difference from the revision before or from nothing."""
    changes: dict[str, Any] = {"revision": old.revision + 1 if old else 1}
    if new.AMOUNT:
        fields = vars(new)
        was = getattr(old, new.AMOUNT, "0")
        changes["difference"] = money.difference(fields[new.AMOUNT], was, fields["currency"])
    return replace(new, **changes)


def basis_of(filing: Filing | None) -> int | None:
    """A result with a basis rests on the entries below that position, not on all before itself."""
    return getattr(filing, "basis", None)


def is_outdated(old: Filing | None, new: Filing) -> bool:
    return (basis_of(old) or 0) > (basis_of(new) or 0)


def news(history: History, results: Sequence[Filing]) -> list[Filing]:
    """Return what to enter of some results: all but those that would revise nothing."""
    entries: list[Filing] = []
    for result in results:
        if not isinstance(result, Revisable):
            entries.append(result)
            continue
        old = before(history, result)
        if old is None or not (says_the_same(old, result) or is_outdated(old, result)):
            entries.append(following(old, result))
    return entries
