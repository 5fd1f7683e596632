"""Substations, their chargers, the prices of charging, and the dispatcher's curve."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Interval

from ...accounts.rights import AT_CONSOLE, DISPATCHERS, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import money
from ...errors import InputError
from ...inputs import names, tariffs
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings.charging import ChargingTerms, Curve, Outlet, Substation
from .. import overview, queries
from ..overview import Station
from ..rules import curves, outlets

Percent = Annotated[int | None, Interval(ge=0, le=100)]

_HOURS = 24


class SetSubstation(Operation[None], roles=OPERATORS):
    name: str
    limit_w: Annotated[list[int], Interval(ge=0, le=10**10)]
    """One value, or one for each local hour."""

    def run(self, scope: Scope) -> None:
        if len(self.limit_w) not in (1, _HOURS):
            raise InputError("Give one limit, or 24: one for each local hour from midnight.")
        name = names.check("name", self.name)
        hourly = self.limit_w * (_HOURS // len(self.limit_w))
        with scope.filing() as writer:
            zone = points.zone(writer.history()).key
            writer.file(Substation(time=0, subject=name, limit_w=hourly, zone=zone))


class AdmitCharger(Operation[Outlet], roles=OPERATORS):
    """What is None keeps its value, if the charger was admitted before."""

    point: str
    substation: str
    amperes: Annotated[int, Interval(ge=6, le=80)]
    phases: Literal[1, 2, 3]
    volts: Annotated[int | None, Interval(ge=100, le=700)] = None
    safe_amperes: Annotated[int | None, Interval(ge=0, le=80)] = None

    def run(self, scope: Scope) -> Outlet:
        with scope.filing() as writer:
            old = writer.history().latest(Outlet, self.point)
            volts, safe_ma = (old.volts, old.safe_ma) if old else (230, 0)
            outlet = Outlet(
                time=0,
                subject=self.point,
                start=writer.now_s,
                substation=self.substation,
                max_ma=self.amperes * 1000,
                phases=self.phases,
                volts=self.volts or volts,
                safe_ma=safe_ma if self.safe_amperes is None else self.safe_amperes * 1000,
            )
            device = queries.charger_at(writer.connection, self.point)
            outlets.check_admission(writer.history(), outlet, device)
            writer.file(outlet)
        return outlet


class GetLinkCode(Operation[str], roles=OPERATORS):
    point: str

    def run(self, scope: Scope) -> str:
        outlets.require(scope.history, self.point)
        return outlets.link_code(scope.history, scope.home.credentials(), self.point)


class ReleaseCharger(Operation[None], roles=OPERATORS):
    point: str

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            outlet = outlets.require(writer.history(), self.point)
            writer.file(replace(outlet, start=writer.now_s, substation=""))


class SetTerms(Operation[tuple[ChargingTerms, ChargingTerms | None]], roles=OPERATORS):
    """Returns them, and those that they take over from. What is None keeps its value."""

    currency: str | None = None
    price: str | None = None
    band: Sequence[str] | None = None
    """A price from a new date has no bands unless they are given."""
    discount: Percent = None
    tolerance: Percent = None
    start: When | None = None

    def run(self, scope: Scope) -> tuple[ChargingTerms, ChargingTerms | None]:
        with scope.filing() as writer:
            history = writer.history()
            start = points.instant(history, self.start, writer.now_s)
            old = history.in_force(ChargingTerms, "", start) or next(
                iter(history.all(ChargingTerms, "")), None
            )
            currency = self.currency or (old and old.currency)
            price = self.price or (old and old.tariff.price)
            if not currency or not price:
                raise InputError("The first terms need --currency and --price.")
            tariff = tariffs.tariff(price, self.band or (), points.zone(history))
            if old and self.band is None and (self.price is None or old.start == start):
                tariff = replace(tariff, bands=old.tariff.bands)
            discount, tolerance = (old.discount_pct, old.tolerance_pct) if old else (20, 25)
            terms = ChargingTerms(
                time=0,
                start=start,
                currency=money.currency(currency),
                tariff=tariff,
                discount_pct=discount if self.discount is None else self.discount,
                tolerance_pct=tolerance if self.tolerance is None else self.tolerance,
            )
            writer.file(terms)
        return terms, old


class ListTerms(Operation[list[ChargingTerms]], roles=OPERATORS):
    """Each holds until the next starts."""

    def run(self, scope: Scope) -> list[ChargingTerms]:
        by_start = {terms.start: terms for terms in scope.history.all(ChargingTerms, "")}
        return [by_start[start] for start in sorted(by_start)]


class AddCurve(Operation[Curve], roles=DISPATCHERS):
    kind: str
    start: int
    step_s: int
    values: Sequence[int]

    def run(self, scope: Scope) -> Curve:
        curve = curves.checked(self.kind, self.start, self.step_s, self.values)
        with scope.filing() as writer:
            writer.file(curve)
        return curve


class ImportCurve(Operation[Curve], roles=AT_CONSOLE):
    kind: Literal["target", "demand", "price"]
    file: Path

    def run(self, scope: Scope) -> Curve:
        from ...meterfiles import series

        column, scale = curves.KINDS[self.kind]
        zone = points.zone(scope.writable.history())
        start, step_s, numbers = series.evenly(self.file, column, zone)
        values = [round(number * scale) for number in numbers]
        return scope.do(AddCurve(kind=self.kind, start=start, step_s=step_s, values=values))


class ListSubstations(Operation[list[Station]], roles=DISPATCHERS):
    def run(self, scope: Scope) -> list[Station]:
        return overview.of_fleet(scope.history, scope.now_s)
