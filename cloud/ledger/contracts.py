"""Contracts: results that are a function of the entries before them, and so can be checked.

This is what a contract says, and how it is replayed. `runner.py` enters the results.
"""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..common.progress import Progress, unreported
from ..errors import GtimeError
from ..records import statement
from ..records.filings import FOREVER, Filing
from ..records.filings.filing import Revisable
from . import revisions
from .history import Filed, History, Readable
from .replay import Report

Step = Callable[[History], Sequence[Filing]]
"""Works results out. They have no time or revision yet."""
Task = Sequence[Step]
"""Steps that are entered together or not at all. Each sees what those before it gave."""
Check = Callable[[History, Any], Sequence[Filing] | None]
"""Raises a GtimeError unless a filing follows from the history. Returns any that must follow it."""

_AT_ONCE = 100


class BreachError(GtimeError):
    """A filing is not what the contract gives."""


@dataclass(frozen=True)
class Round:
    """What a contract knows when it is asked what is due."""

    history: History
    now_s: int
    news_since_s: Callable[[Collection[str]], int]
    """Given points, the earliest time that new entries bear on; FOREVER if there are none."""
    progress: Progress = unreported
    news_until_s: int = FOREVER
    """Where it is known that the news bears on nothing later."""


@dataclass(frozen=True)
class Contract:
    name: str
    checks: Mapping[type[Filing], Check]
    """Its results. A class is one version of a type, so each version has its own rule."""
    reads: tuple[Readable, ...]
    """All else that it may read. A new entry of any of these is what makes work due."""
    due: Callable[[Round], Iterable[Task]] = lambda _: ()
    revise: Callable[[History, Sequence[Filing]], list[Filing]] = revisions.news

    def view(self, history: History) -> History:
        return history.limited_to((*self.reads, *map(statement.first_version, self.checks)))


def confirm(history: History, filed: Filing, recomputed: Filing | None) -> None:
    """Raise unless a filing is the recomputed one, in all but when it was made."""
    if recomputed is None:
        raise BreachError("the entries before it give no such result")
    if isinstance(recomputed, Revisable):
        recomputed = revisions.following(revisions.before(history, recomputed), recomputed)
    _require_same(filed, recomputed)


def at_basis(history: History, filed: Revisable) -> History:
    """Return the history that a result says it rests on."""
    basis = revisions.basis_of(filed) or 0
    if basis > history.before or revisions.is_outdated(revisions.before(history, filed), filed):
        raise BreachError("it rests on later entries, or on fewer than its last revision")
    return history.as_of(basis)


def replay(
    history: History, contracts: Iterable[Contract], report: Report, progress: Progress = unreported
) -> None:
    """Check every result, each by the rule of its own version, and add to an audit's report."""
    by_kind = {kind: contract for contract in contracts for kind in contract.checks}
    kinds = list({statement.first_version(kind) for kind in by_kind})
    total = history.count(kinds)
    for done, filed in enumerate(history.each(kinds, _AT_ONCE), 1):
        try:
            _check(history, by_kind.get(type(filed.filing)), filed)
        except (GtimeError, ValueError, LookupError, ArithmeticError) as error:
            why = str(error).rstrip(".")
            report.add(f"entry {filed.position}: this {filed.filing.TYPE} does not hold: {why}")
        progress(done, total)


def _check(history: History, contract: Contract | None, filed: Filed[Filing]) -> None:
    if contract is None:
        raise BreachError(f"there is no rule for its version {filed.filing.VERSION}")
    check = contract.checks[type(filed.filing)]
    followers = check(contract.view(history.as_of(filed.position)), filed.filing)
    for position, expected in enumerate(followers or (), filed.position + 1):
        follower = history.at(type(expected), position)
        if follower is None:
            raise BreachError(f"the {expected.TYPE} of {expected.subject!r} is missing")
        _require_same(follower, expected)


def _require_same(filed: Filing, expected: Filing) -> None:
    if type(filed) is not type(expected):
        raise BreachError(f"the entries before it give version {expected.VERSION}")
    values = vars(expected) | {"time": filed.time}
    if wrong := [name for name, value in values.items() if getattr(filed, name) != value]:
        raise BreachError(f"the entries before it give another {', '.join(wrong)}")
