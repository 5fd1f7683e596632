"""What a member does: limits, appliances, trades and statements."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from annotated_types import Interval

from ...accounts.rights import CUSTOMERS, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money, paging
from ...common.paging import Page
from ...common.spans import Period
from ...errors import NotFoundError
from ...ledger.history import LAST_POSITION, Filed, History
from ...ledger.store import Writer
from ...records.filings.community import (
    Appliance,
    Battery,
    Community,
    Household,
    Limits,
    Membership,
    MemberStatement,
)
from .. import queries
from ..queries import Clearing, Totals, Trade
from ..rules import advice, itemised, membership, rulebook
from ..rules.membership import Member
from .running import check_period

Id = Annotated[int, Interval(ge=0, le=LAST_POSITION)]


@dataclass(frozen=True)
class Seat:
    """A point's place in a community."""

    rules: Community
    point: str
    start: int
    end: int
    limits: Limits | None
    household: Household | None
    suggestion: dict[str, Any] | None


@dataclass(frozen=True)
class Activity:
    month: Totals | None
    """So far, and not a bill."""
    trades: list[Trade]
    clearings: list[Clearing]


@dataclass(frozen=True)
class Explained:
    """A statement, with what it was worked out under."""

    statement: Filed[MemberStatement]
    rules: Community
    limits: list[Limits]
    readings_hash: bytes


class ListSeats(Operation[list[Seat]], roles=CUSTOMERS):
    """The caller's own."""

    def run(self, scope: Scope) -> list[Seat]:
        joined = membership.entries(scope.history, None)
        return [_seat(scope, entry) for entry in joined if entry.account == scope.name]


class GetActivity(Operation[Activity], roles=CUSTOMERS):
    """The caller's own."""

    community: str
    point: str
    start: int
    end: int

    def run(self, scope: Scope) -> Activity:
        history, name, period = scope.history, self.community, (self.start, self.end)
        check_period(*period)
        member = _own(scope, history, name, self.point, period)
        month = queries.totals(history, name, member.account, scope.now_s)
        return Activity(
            next((totals for totals in month if totals.point == self.point), None),
            queries.trades(history, name, member, *period),
            queries.clearings(history, name, *period),
        )


class SetLimits(Operation[None], roles=CUSTOMERS):
    """From the next interval on. None means the grid's price."""

    community: str
    point: str
    max_buy: str | None = None
    min_sell: str | None = None

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            member = _present(scope, writer, self.community, self.point)
            limits = Limits(
                time=0,
                subject=member.point,
                account=member.account,
                max_buy=None if self.max_buy is None else money.number(self.max_buy),
                min_sell=None if self.min_sell is None else money.number(self.min_sell),
            )
            writer.file(limits)


class SetHousehold(Operation[None], roles=CUSTOMERS):
    community: str
    point: str
    appliances: list[Appliance]
    battery: Battery | None = None

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            member = _present(scope, writer, self.community, self.point)
            household = Household(
                time=0,
                subject=member.point,
                account=member.account,
                appliances=self.appliances,
                battery=self.battery,
            )
            advice.check_household(household)
            writer.file(household)


class ListStatements(Operation[Page[dict[str, Any]]], roles=CUSTOMERS):
    """Newest first, earlier revisions too, each as `summary` gives it."""

    community: str | None = None
    account: str | None = None
    limit: int | None = None
    after: int = LAST_POSITION

    def run(self, scope: Scope) -> Page[dict[str, Any]]:
        account, most = scope.whose(self.account), paging.one_more(self.limit)
        filed = queries.statements(scope.history, self.community, account, self.after, most)
        return paging.page(filed, self.limit, lambda last: last.position).map(summary)


class GetRules(Operation[Community], roles=OPERATORS):
    community: str

    def run(self, scope: Scope) -> Community:
        return rulebook.in_force(scope.history, self.community)


class ExplainStatement(Operation[Explained], roles=CUSTOMERS):
    id: Id

    def run(self, scope: Scope) -> Explained:
        statement = _statement(scope, self.id)
        settlement = itemised.settlement_of(scope.history, statement)
        then = scope.history.as_of(settlement.basis)
        limits = membership.limits(then, Member(statement.account, statement.point))
        at_start = [change for change in limits if change.time < statement.start][-1:]
        during = [change for change in limits if statement.start <= change.time < statement.end]
        rules = rulebook.in_force(then, statement.community, statement.start)
        filed = Filed(self.id, statement)
        return Explained(filed, rules, at_start + during, settlement.readings_hash)


class ItemiseStatement(Operation[Iterator[str]], roles=CUSTOMERS):
    """Returns lines of CSV."""

    id: Id

    def run(self, scope: Scope) -> Iterator[str]:
        return itemised.as_csv(scope.history, _statement(scope, self.id))


def summary(filed: Filed[MemberStatement]) -> dict[str, Any]:
    left_out = ("subject", "settlement", "local_wh")
    kept = {name: value for name, value in vars(filed.filing).items() if name not in left_out}
    parts = {name: getattr(filed.filing, name) for name in ("community", "account", "point")}
    return {"id": filed.position, **parts, **kept}


def _seat(scope: Scope, entry: Membership) -> Seat:
    history, member = scope.history, Member(entry.account, entry.point)
    limits = membership.limits(history, member)
    return Seat(
        rulebook.in_force(history, entry.subject, scope.now_s),
        entry.point,
        entry.start,
        entry.end,
        limits[-1] if limits else None,
        advice.household(history, member),
        queries.suggestion(scope.connection, member, scope.now_s),
    )


def _present(scope: Scope, writer: Writer, name: str, point: str) -> Member:
    """A command acts for whoever has the point. An account acts only for itself."""
    if scope.at_console:
        return membership.present(writer.history(), name, point, writer.now_s)
    return _own(scope, writer.history(), name, point, (writer.now_s, writer.now_s + 1))


def _own(scope: Scope, history: History, name: str, point: str, period: Period) -> Member:
    member = Member(scope.name, point)
    if member not in membership.during(history, name, *period, point):
        raise NotFoundError(f"Your point {point[:80]!r} is not in that community then.")
    return member


def _statement(scope: Scope, position: int) -> MemberStatement:
    statement = scope.history.at(MemberStatement, position)
    if statement is None or not scope.may_see(statement.account):
        raise scope.unknown(f"statement {position}")
    return statement
