"""What a member does: limits, appliances and trades."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import Any

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...common.spans import Period
from ...errors import NotFoundError
from ...ledger.history import History
from ...ledger.store import Writer
from ...records.filings.community import (
    Appliance,
    Battery,
    CommunityV2,
    Household,
    Limits,
    Membership,
)
from .. import queries
from ..queries import Clearing, Totals, Trade
from ..rules import advice, membership, rulebook
from ..rules.membership import Member
from .running import check_period


@dataclass(frozen=True)
class Seat:
    """A point's place in a community."""

    rules: CommunityV2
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


class SetLimits(Operation[Limits], roles=CUSTOMERS):
    """From the next interval on. None means the grid's price."""

    community: str
    point: str
    max_buy: str | None = None
    min_sell: str | None = None
    kept: Collection[str] = ()
    """Those of the two that stay as they are."""

    def run(self, scope: Scope) -> Limits:
        with scope.filing() as writer:
            member = _present(scope, writer, self.community, self.point)
            limits = Limits(
                time=0,
                subject=member.point,
                account=member.account,
                max_buy=None if self.max_buy is None else money.number(self.max_buy),
                min_sell=None if self.min_sell is None else money.number(self.min_sell),
            )
            for old in membership.limits(writer.history(), member)[-1:]:
                limits = replace(limits, **{name: getattr(old, name) for name in self.kept})
            writer.file(limits)
        return limits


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
            texts = scope.home.accounts().texts(member.account)
            kept = [replace(one, name=texts.keep(one.name)) for one in self.appliances]
            writer.file(replace(household, appliances=kept))


def _seat(scope: Scope, entry: Membership) -> Seat:
    history, member = scope.history, Member(entry.account, entry.point)
    limits, read = (
        membership.limits(history, member),
        scope.home.accounts().texts(member.account).read,
    )
    if household := advice.household(history, member):
        named = [replace(one, name=read(one.name)) for one in household.appliances]
        household = replace(household, appliances=named)
    if suggestion := queries.suggestion(scope.connection, member, scope.now_s):
        suggestion["appliance_w"] = {
            read(name): watts for name, watts in suggestion["appliance_w"].items()
        }
    return Seat(
        rulebook.month(history, entry.subject, scope.now_s).rules,
        entry.point,
        entry.start,
        entry.end,
        limits[-1] if limits else None,
        household,
        suggestion,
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
