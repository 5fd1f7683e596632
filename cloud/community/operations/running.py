"""What a community's operator does: admitting members, settling, and following it."""

from dataclasses import dataclass, replace
from typing import Any

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...errors import InputError
from ...ledger import changes, runner
from ...ledger.changes import Change
from ...metering import reporting
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.community import (
    Community,
    CommunityV2,
    Membership,
    MemberStatement,
    Settlement,
)
from .. import jobs, queries
from ..queries import Clearing, Totals
from ..rules import membership, rulebook, statements
from .statements import particulars

_LONGEST_PERIOD_S = 32 * 86_400
_SETTLEMENTS_SHOWN_S = 2 * 366 * 86_400


@dataclass(frozen=True)
class Settled:
    settlements: int
    statements: int
    unbilled: list[dict[str, Any]]
    """What those statements leave out: for each point and cause, how much, why, and the cure."""
    changes: list[Change]


@dataclass(frozen=True)
class Overview:
    rules: CommunityV2
    points: list[str]
    """Of its present members."""
    month: list[Totals]
    """Each member's, so far."""
    settlements: list[Settlement]
    """The current revision of each month of the last two years, newest first."""


class FindStaleMembership(Operation[str | None], roles=OPERATORS):
    """Returns the community in which a point is listed for another account than its owner."""

    point: str
    owner: str | None
    start: int

    def run(self, scope: Scope) -> str | None:
        for entry in membership.entries(scope.history, None):
            if entry.point == self.point and entry.end > self.start and entry.account != self.owner:
                return entry.subject
        return None


class Join(Operation[Membership], roles=OPERATORS):
    name: str
    point: str
    start: When | None = None

    def run(self, scope: Scope) -> Membership:
        with scope.filing() as writer:
            history = writer.history()
            start = points.instant(history, self.start, writer.now_s)
            rulebook.in_force(history, self.name)
            directory.require(writer.connection, self.point)
            writer.file(joined := membership.join(history, self.name, self.point, start))
        return joined


class Leave(Operation[None], roles=OPERATORS):
    name: str
    point: str
    end: When | None = None

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            history = writer.history()
            end = points.instant(history, self.end, writer.now_s)
            writer.file(membership.leave(history, self.name, self.point, end))


class Settle(Operation[Settled], roles=OPERATORS):
    """Does now what the scheduler does every hour."""

    dry_run: bool = False

    def run(self, scope: Scope) -> Settled:
        ledger = scope.writable
        with scope.progress("Settling", "members") as progress:
            if self.dry_run:
                before, entered = runner.rehearse(ledger, statements.CONTRACT, progress)
            else:
                before, entered = (
                    ledger.snapshot(),
                    runner.run(ledger, statements.CONTRACT, progress),
                )
                jobs.clear(ledger)
                reporting.refresh(ledger.connection)
        issued = [filing for filing in entered if isinstance(filing, MemberStatement)]
        unbilled = [
            {"community": one.community, "point": one.point, "start": one.start, **omitted}
            for one in issued
            for omitted in particulars(one)["unbilled"]
        ]
        return Settled(
            len(entered) - len(issued), len(issued), unbilled, changes.of(before, issued)
        )


class ListCommunities(Operation[list[Overview]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[Overview]:
        return [_overview(scope, rules) for rules in scope.history.current(Community)]


class ListClearings(Operation[list[Clearing]], roles=OPERATORS):
    community: str
    start: int
    end: int

    def run(self, scope: Scope) -> list[Clearing]:
        check_period(self.start, self.end)
        return queries.clearings(scope.history, self.community, self.start, self.end)


def check_period(start: int, end: int) -> None:
    if not 0 < end - start <= _LONGEST_PERIOD_S:
        raise InputError("The period must end after it starts, and last at most 32 days.")


def _overview(scope: Scope, rules: Community) -> Overview:
    history, name, now_s = scope.history, rules.subject, scope.now_s
    since = max(now_s - _SETTLEMENTS_SHOWN_S, 0)
    standing = {settlement.start: settlement for settlement in history.all(Settlement, name, since)}
    return Overview(
        replace(rulebook.in_force(history, name), zone=rulebook.zone_of(history, name).key),
        [member.point for member in membership.during(history, name, now_s, now_s + 1)],
        queries.totals(history, name, None, now_s),
        sorted(standing.values(), key=lambda settlement: settlement.start, reverse=True),
    )
