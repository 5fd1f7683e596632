"""Members' statements, with what replaced them and what brought them about."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cache, partial
from typing import Annotated, Any

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import money, paging
from ...common.paging import Page
from ...ledger import lineage
from ...ledger.history import LAST_POSITION, Filed
from ...ledger.lineage import Cause
from ...metering.rules import explanations, points
from ...records.filings import FOREVER
from ...records.filings.community import (
    CommunityV2,
    Limits,
    Membership,
    MemberStatement,
    MemberStatementV2,
    Settlement,
)
from .. import queries
from ..rules import itemised, membership, rulebook, statements
from ..rules.membership import Member

Id = Annotated[int, Interval(ge=0, le=LAST_POSITION)]


@dataclass(frozen=True)
class Explained:
    """A statement, with what it was worked out under."""

    summary: dict[str, Any]
    rules: CommunityV2
    limits: list[Limits]
    readings_hash: bytes


class ListStatements(Operation[Page[dict[str, Any]]], roles=CUSTOMERS):
    """Newest first."""

    community: str | None = None
    account: str | None = None
    all: bool = False
    """Also the revisions that have been replaced."""
    limit: int | None = None
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[dict[str, Any]]:
        account, most = scope.whose(self.account), paging.one_more(self.limit)
        if self.community is not None:
            rulebook.in_force(scope.history, self.community)
        filed = queries.statements(
            scope.history, self.community, account, self.after, most, superseded_too=self.all
        )
        return paging.page(filed, self.limit, lambda last: last.position).map(_Summaries(scope).of)


class ExplainStatement(Operation[Explained], roles=CUSTOMERS):
    id: Id

    def run(self, scope: Scope) -> Explained:
        statement = _statement(scope, self.id)
        settlement = itemised.settlement_of(scope.history, statement)
        then = scope.history.as_of(settlement.basis)
        limits = membership.limits(then, Member(statement.account, statement.point))
        at_start = [change for change in limits if change.time < statement.start][-1:]
        during = [change for change in limits if statement.start <= change.time < statement.end]
        rules = rulebook.month(then, statement.community, statement.start).rules
        summary = _Summaries(scope).of(Filed(self.id, statement))
        return Explained(summary, rules, at_start + during, settlement.readings_hash)


class ItemiseStatement(Operation[Iterator[str]], roles=CUSTOMERS):
    """Returns lines of CSV. A member gets only the intervals that are still known to be theirs."""

    id: Id

    def run(self, scope: Scope) -> Iterator[str]:
        statement, shown = _statement(scope, self.id), [(0, FOREVER)]
        if scope.limited_to is not None:
            shown = points.held_by(scope.history, statement.point, scope.limited_to)
        return itemised.as_csv(scope.history, statement, shown)


def particulars(statement: MemberStatement) -> dict[str, Any]:
    """A statement of version 1 did not note what it lacks here."""
    if not isinstance(statement, MemberStatementV2):
        unknown = dict.fromkeys(("community_amount", "grid_amount"))
        return {
            "to_pay": statement.to_pay,
            **unknown,
            "corrected_intervals": 0,
            "untraded_intervals": 0,
            "unbilled": [],
        }
    noted = asdict(statement.particulars)
    for omitted in noted["unbilled"]:
        omitted.update(explanations.of(omitted["cause"])._asdict())
    return noted


class _Summaries:
    """The statements of one settlement share their causes, which are looked up once."""

    def __init__(self, scope: Scope) -> None:
        self._scope, self._history = scope, scope.history
        self._causes = cache(self._causes_between)
        self._settlements = cache(partial(self._history.starting, Settlement))

    def of(self, filed: Filed[MemberStatement]) -> dict[str, Any]:
        statement, line = filed.filing, lineage.of(self._history, filed)
        left_out = ("subject", "settlement", "local_wh", "particulars")
        paid = line.previous.filing.to_pay if line.previous else "0"
        causes = []
        if line.previous:
            revisions = (line.previous.filing.settlement, statement.settlement)
            causes = self._causes(statement.community, statement.start, *revisions)
        own = (statement.point, statement.community, "")
        return {
            "id": filed.position,
            **{name: getattr(statement, name) for name in ("community", "account", "point")},
            **{name: value for name, value in vars(statement).items() if name not in left_out},
            **particulars(statement),
            "to_pay_difference": money.difference(statement.to_pay, paid, statement.currency),
            "superseded_by": line.superseded_by,
            "causes": [
                vars(
                    cause
                    if self._scope.limited_to is None or cause.subject in own
                    else cause.without_details()
                )
                for cause in causes
            ],
        }

    def _causes_between(self, name: str, start: int, old: int, new: int) -> list[Cause]:
        settlements = self._settlements(name, start)
        before, after = settlements[old - 1], settlements[new - 1]
        subjects = [name, *{joined.point for joined in self._history.all(Membership, name)}]
        entered = range(before.basis, after.basis)
        return lineage.causes(
            self._history, statements.CONTRACT.reads, subjects, (start, after.end), entered
        )


def _statement(scope: Scope, position: int) -> MemberStatement:
    statement = scope.history.at(MemberStatement, position)
    if statement is None or not scope.may_see(statement.account):
        raise scope.unknown(f"statement {position}")
    return statement
