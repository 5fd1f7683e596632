"""A community's rules, and the grid's prices."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal
from zoneinfo import ZoneInfo

from ...accounts.rights import AT_CONSOLE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import FieldError, InputError
from ...inputs import tariffs, times
from ...ledger import changes, corrections
from ...ledger.changes import Change
from ...ledger.history import History
from ...metering.operations import site
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings import Filing
from ...records.filings.community import (
    Community,
    CommunityV2,
    GridPrices,
    GridPricesV2,
    Settlement,
)
from ..rules import grid_prices, rulebook, statements
from ..rules.grid_prices import Stretch

PriceKind = Literal["retail", "feed-in"]


_USUAL = CommunityV2(
    time=0,
    subject="",
    zone="",
    currency="",
    interval_s=900,
    commission="0",
    network_charge="0",
    price_rule="midpoint",
    bills_imported=False,
    suppliers=rulebook.OWN,
    network_billed=rulebook.COMMUNITY,
)


@dataclass(frozen=True)
class RulesEntered:
    rules: CommunityV2
    replaced: CommunityV2 | None
    warnings: list[str]
    changes: list[Change]
    """To statements that have been issued."""


@dataclass(frozen=True)
class PricesEntered:
    prices: GridPrices
    until: int
    """Its end, or where later prices begin."""
    changes: list[Change]


@dataclass(frozen=True)
class Shown:
    rules: CommunityV2
    """This month's."""
    all_rules: list[CommunityV2]
    prices: list[Stretch]


@dataclass(frozen=True)
class SeriesEntered:
    values: int
    step_s: int
    lowest: str
    highest: str
    changes: list[Change]


class SetRules(Operation[RulesEntered], roles=OPERATORS):
    """Founds a community, or changes its rules from a month on. What is None keeps its value."""

    name: str
    currency: str | None = None
    commission: str | None = None
    """A percentage."""
    network_charge: str | None = None
    minutes: Literal[15, 30, 60, None] = None
    price_rule: Literal["midpoint", "crossing", None] = None
    bill_imported: bool | None = None
    suppliers: Literal["own", "community", None] = None
    network_billed: Literal["community", "elsewhere", None] = None
    start: When | None = None

    def run(self, scope: Scope) -> RulesEntered:
        given = self._given()
        with scope.filing() as writer:
            before = writer.history()
            start = points.instant(before, self.start, writer.now_s)
            is_new = before.latest(Community, self.name) is None
            if is_new and self.currency is None:
                raise FieldError("currency", " is needed to found a community.")
            zone = points.zone(before)
            month_start = times.floor(start, "month", zone)
            old = (
                None
                if is_new
                else rulebook.in_force(before, self.name, month_start + rulebook.NEAR_S)
            )
            wanted = replace(old or _USUAL, subject=self.name, start=start, zone=zone.key, **given)
            writer.file(rules := rulebook.amended(before, wanted))
        changed = _settled_changes(scope, before, rules)
        return RulesEntered(rules, old, _warnings(before, rules, old), changed)

    def _given(self) -> dict[str, Any]:
        given = {
            "currency": None if self.currency is None else money.currency(self.currency),
            "interval_s": self.minutes and 60 * self.minutes,
            "price_rule": self.price_rule,
            "bills_imported": self.bill_imported,
            "suppliers": self.suppliers,
            "network_billed": self.network_billed,
        }
        if self.commission is not None:
            given["commission"] = f"{money.share_of('commission', self.commission):f}"
        if self.network_charge is not None:
            given["network_charge"] = money.number_of(
                "network_charge", self.network_charge, signed=False
            )
        return {name: value for name, value in given.items() if value is not None}


class ShowCommunity(Operation[Shown], roles=OPERATORS):
    name: str

    def run(self, scope: Scope) -> Shown:
        history = scope.history
        month = rulebook.month(history, self.name, scope.now_s)
        entered = history.all(GridPrices, self.name)
        prices = [
            stretch
            for kind in (grid_prices.RETAIL, grid_prices.FEED_IN)
            for stretch in grid_prices.stretches([entry for entry in entered if entry.kind == kind])
        ]
        starts = sorted({rules.start for rules in history.all(Community, self.name)})
        every = [rulebook.in_force(history, self.name, start + rulebook.NEAR_S) for start in starts]
        return Shown(month.rules, list({rules.start: rules for rules in every}.values()), prices)


class SetZone(Operation[list[str]], roles=OPERATORS):
    """Sets the site's zone, and returns what that means for communities."""

    timezone: str

    def run(self, scope: Scope) -> list[str]:
        zone, history = times.zone(self.timezone), scope.writable.history()
        rulebook.check_zone(history, zone)
        names = (rules.subject for rules in history.current(Community))
        moved = [name for name in names if rulebook.zone_of(history, name).key != zone.key]
        scope.do(site.SetZone(timezone=self.timezone))
        if corrections.is_first_edition(history):
            return [f"{name!r} keeps its zone until `gtime rules switch`." for name in moved]
        return [
            f"{name!r} follows, except in the months that are settled. Dates of joining and of "
            "owning keep the instants that they were entered for."
            for name in moved
        ]


class SetGridTariff(Operation[PricesEntered], roles=OPERATORS):
    """Without an end, it holds until prices that start later."""

    name: str
    kind: PriceKind
    currency: str
    price: str
    band: Sequence[str] | None = None
    """None keeps those of the tariff that has the same start, if there is one."""
    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> PricesEntered:
        with scope.filing() as writer:
            before = writer.history()
            zone = _zone(before, self.name, self.currency)
            start, end = points.period(before, self.start, self.end, writer.now_s)
            entered = [
                entry for entry in before.all(GridPrices, self.name) if entry.kind == self.kind
            ]
            tariff = tariffs.tariff(self.price, self.band or (), zone)
            for old in [entry.tariff for entry in entered if entry.start == start][-1:]:
                if old and self.band is None:
                    tariff = replace(tariff, bands=old.bands)
            prices = GridPricesV2(
                time=0,
                subject=self.name,
                start=start,
                end=end,
                kind=self.kind,
                tariff=tariff,
                step_s=0,
                series=[],
            )
            writer.file(prices)
        own = (
            stretch
            for stretch in grid_prices.stretches([*entered, prices])
            if stretch.entry is prices
        )
        until = next(own).end
        return PricesEntered(prices, until, _settled_changes(scope, before, prices))


class ImportGridPrices(Operation[SeriesEntered], roles=AT_CONSOLE):
    name: str
    kind: PriceKind
    currency: str
    file: Path

    def run(self, scope: Scope) -> SeriesEntered:
        from ...meterfiles import series

        zone = _zone(scope.writable.history(), self.name, self.currency)
        start, step_s, numbers = series.evenly(self.file, "price", zone)
        if start % grid_prices.QUARTER_S or step_s % grid_prices.QUARTER_S:
            raise InputError(f"The times in {self.file} must be whole quarter hours.")
        prices = GridPricesV2(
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
            before = writer.history()
            writer.file(prices)
        changed = _settled_changes(scope, before, prices)
        lowest, highest = min(numbers).normalize(), max(numbers).normalize()
        return SeriesEntered(len(numbers), step_s, f"{lowest:f}", f"{highest:f}", changed)


def _zone(history: History, name: str, currency: str) -> ZoneInfo:
    """Return the zone of a community's prices, which must be in its currency."""
    rulebook.require_currency(rulebook.in_force(history, name), currency)
    return rulebook.zone_of(history, name)


def _settled_changes(scope: Scope, before: History, entered: Filing) -> list[Change]:
    """Return what an entry does to the community's statements, once it is settled again."""
    if (before.latest_end(Settlement, entered.subject) or 0) <= entered.start:
        return []
    with scope.progress("Comparing", "members") as progress:
        found = changes.brought_by(before, entered, [statements.CONTRACT], scope.now_s, progress)
    return [c for c in found if c.was is not None and c.subject.startswith(f"{entered.subject}/")]


def _warnings(history: History, rules: CommunityV2, old: CommunityV2 | None) -> list[str]:
    warnings = []
    if points.site(history) is None:
        warnings.append(
            "No time zone is set, so months and price bands run in UTC. A month keeps its zone "
            "once it is settled. Set it now with `gtime site --timezone ZONE`."
        )
    is_settled = (
        history.latest_end(Settlement, rules.subject) or 0
    ) > rules.start + rulebook.NEAR_S
    if old and old.suppliers != rules.suppliers and is_settled:
        warnings.append("Months that are settled keep their rule of suppliers.")
    return warnings
