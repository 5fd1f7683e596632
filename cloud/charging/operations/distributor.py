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

Percent = Annotated[int, Interval(ge=0, le=100)]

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


class AdmitCharger(Operation[None], roles=OPERATORS):
    point: str
    substation: str
    amperes: Annotated[int, Interval(ge=6, le=80)]
    phases: Literal[1, 2, 3]
    volts: Annotated[int, Interval(ge=100, le=700)] = 230
    safe_amperes: Annotated[int, Interval(ge=0, le=80)] = 0

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            outlet = Outlet(
                time=0,
                subject=self.point,
                start=writer.now_s,
                substation=self.substation,
                max_ma=self.amperes * 1000,
                phases=self.phases,
                volts=self.volts,
                safe_ma=self.safe_amperes * 1000,
            )
            device = queries.charger_at(writer.connection, self.point)
            outlets.check_admission(writer.history(), outlet, device)
            writer.file(outlet)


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


class SetTerms(Operation[ChargingTerms], roles=OPERATORS):
    currency: str
    price: str
    band: Sequence[str] = ()
    discount: Percent = 20
    tolerance: Percent = 25
    start: When | None = None

    def run(self, scope: Scope) -> ChargingTerms:
        with scope.filing() as writer:
            history = writer.history()
            terms = ChargingTerms(
                time=0,
                start=points.instant(history, self.start, writer.now_s),
                currency=money.currency(self.currency),
                tariff=tariffs.tariff(self.price, self.band, points.zone(history)),
                discount_pct=self.discount,
                tolerance_pct=self.tolerance,
            )
            writer.file(terms)
        return terms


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
