"""What a community's operator does: rules, prices, members and settling."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from ...accounts.rights import AT_CONSOLE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import InputError
from ...inputs import tariffs
from ...ledger import runner
from ...ledger.history import History
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.community import (
    Community,
    GridPrices,
    Membership,
    MemberStatement,
    Settlement,
)
from .. import jobs, queries
from ..queries import Clearing, Totals
from ..rules import membership, rulebook, statements

PriceKind = Literal["retail", "feed-in"]

_LONGEST_PERIOD_S = 32 * 86_400
_SETTLEMENTS_SHOWN = 24


@dataclass(frozen=True)
class SeriesEntered:
    values: int
    step_s: int
    lowest: str
    highest: str


@dataclass(frozen=True)
class Settled:
    settlements: int
    statements: int


@dataclass(frozen=True)
class Overview:
    rules: Community
    points: list[str]
    """Of its present members."""
    month: list[Totals]
    """Each member's, so far."""
    settlements: list[Settlement]
    """The latest, newest first."""


class SetRules(Operation[Community], roles=OPERATORS):
    """Founds a community, or changes its rules from a month on."""

    name: str
    currency: str
    commission: str = "0"
    """A percentage."""
    network_charge: str = "0"
    minutes: Literal[15, 30, 60] = 15
    price_rule: Literal["midpoint", "crossing"] = "midpoint"
    bill_imported: bool = False
    start: When | None = None

    def run(self, scope: Scope) -> Community:
        commission = money.share_of("commission", self.commission)
        with scope.filing() as writer:
            history = writer.history()
            wanted = Community(
                time=0,
                subject=self.name,
                start=points.instant(history, self.start, writer.now_s),
                zone=points.zone(history).key,
                currency=money.currency(self.currency),
                interval_s=60 * self.minutes,
                commission=f"{commission:f}",
                network_charge=money.number_of("network_charge", self.network_charge, signed=False),
                price_rule=self.price_rule,
                bills_imported=self.bill_imported,
            )
            writer.file(rules := rulebook.amended(history, wanted))
        return rules


class SetGridTariff(Operation[GridPrices], roles=OPERATORS):
    name: str
    kind: PriceKind
    currency: str
    price: str
    band: Sequence[str] = ()
    start: When | None = None

    def run(self, scope: Scope) -> GridPrices:
        with scope.filing() as writer:
            history = writer.history()
            zone = _zone(history, self.name, self.currency)
            prices = GridPrices(
                time=0,
                subject=self.name,
                tariff=tariffs.tariff(self.price, self.band, zone),
                start=points.instant(history, self.start, writer.now_s),
                kind=self.kind,
                step_s=0,
                series=[],
            )
            writer.file(prices)
        return prices


class ImportGridPrices(Operation[SeriesEntered], roles=AT_CONSOLE):
    name: str
    kind: PriceKind
    currency: str
    file: Path

    def run(self, scope: Scope) -> SeriesEntered:
        from ...meterfiles import series

        zone = _zone(scope.writable.history(), self.name, self.currency)
        start, step_s, numbers = series.evenly(self.file, "price", zone)
        if start % rulebook.QUARTER_S or step_s % rulebook.QUARTER_S:
            raise InputError(f"The times in {self.file} must be whole quarter hours.")
        prices = GridPrices(
            time=0,
            subject=self.name,
            start=start,
            end=start + step_s * len(numbers),
            kind=self.kind,
            tariff=None,
            step_s=step_s,
            series=[money.number(f"{number:f}") for number in numbers],
        )
        with scope.filing() as writer:
            writer.file(prices)
        lowest, highest = min(numbers).normalize(), max(numbers).normalize()
        return SeriesEntered(len(numbers), step_s, f"{lowest:f}", f"{highest:f}")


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

    def run(self, scope: Scope) -> Settled:
        with scope.progress("Settling", "members") as progress:
            entered = runner.run(scope.writable, statements.CONTRACT, progress)
        jobs.clear(scope.ledger)
        counts = Counter(filing.TYPE for filing in entered)
        return Settled(counts[Settlement.TYPE], counts[MemberStatement.TYPE])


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
    return Overview(
        rules,
        [member.point for member in membership.during(history, name, now_s, now_s + 1)],
        queries.totals(history, name, None, now_s),
        [filed.filing for filed in history.recent(Settlement, name, _SETTLEMENTS_SHOWN)],
    )


def _zone(history: History, name: str, currency: str) -> ZoneInfo:
    """Return the zone of a community's prices, which must be in its currency."""
    rules = rulebook.in_force(history, name)
    rulebook.require_currency(rules, currency)
    return ZoneInfo(rules.zone)
