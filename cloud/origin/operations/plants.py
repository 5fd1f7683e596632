"""The points whose export earns certificates."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Literal

from annotated_types import Interval

from ...accounts.rights import AT_CONSOLE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...errors import FieldError, InputError
from ...inputs import names, times
from ...ledger.history import History
from ...metering.queries import directory
from ...metering.rules import points
from ...metering.rules.points import When
from ...records.filings import FOREVER
from ...records.filings.origin import MILLION, Irradiance, Plant
from ..rules import certificates
from ..rules.production import SOLAR

Technology = Literal["solar", "wind", "hydro", "biomass", "geothermal"]

_DAY_S = 86_400


@dataclass(frozen=True)
class Sunshine:
    hours: int
    wh_per_m2: int


@dataclass(frozen=True)
class HourVerdict:
    start: int
    verdict: str


class AddPlant(Operation[Plant], roles=OPERATORS):
    """Or change its entry. What is None keeps its value."""

    point: str
    name: str | None = None
    technology: Technology
    capacity_w: Annotated[int, Interval(ge=1, le=10**11)]
    avoided_co2: Annotated[int, Interval(ge=0, le=2000)]
    """In grams a kWh."""
    co2_source: str
    latitude: Annotated[float | None, Interval(ge=-90, le=90)] = None
    longitude: Annotated[float | None, Interval(ge=-180, le=180)] = None
    needs_weather: bool | None = None
    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> Plant:
        if self.needs_weather and self.technology != SOLAR:
            raise FieldError("needs_weather", " is for solar plants.")
        with scope.filing() as writer:
            history = writer.history()
            directory.require(writer.connection, self.point)
            old = history.latest(Plant, self.point)
            kept = old and old.needs_weather
            plant = Plant(
                time=0,
                subject=self.point,
                start=points.instant(history, self.start, old.start if old else writer.now_s),
                end=points.instant(history, self.end, old.end if old else FOREVER),
                name=names.check("name", self.name or (old.name if old else self.point)),
                technology=self.technology,
                capacity_w=self.capacity_w,
                place=self._place() or (old.place if old else None),
                needs_weather=self.technology == SOLAR
                and bool(kept if self.needs_weather is None else self.needs_weather),
                avoided_g_per_kwh=self.avoided_co2,
                factor_source=names.check("source", self.co2_source, 200),
            )
            if plant.end <= plant.start:
                raise InputError("The period must end after it starts.")
            writer.file(plant)
        return plant

    def _place(self) -> list[int] | None:
        given = [degrees for degrees in (self.latitude, self.longitude) if degrees is not None]
        if len(given) == 1:
            raise InputError("Give --latitude and --longitude together.")
        return [round(degrees * MILLION) for degrees in given] or None


class ListPlants(Operation[list[Plant]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[Plant]:
        return scope.history.current(Plant)


class AddWeather(Operation[Sunshine], roles=AT_CONSOLE):
    point: str
    file: Path

    def run(self, scope: Scope) -> Sunshine:
        from .. import weather

        history = scope.writable.history()
        certificates.plant(history, self.point)
        runs = weather.read(self.file, self.point, points.zone(history))
        with scope.filing() as writer:
            for run in runs:
                held = writer.history().all(Irradiance, self.point, run.start, run.end)
                if not held or replace(held[-1], time=0) != run:
                    writer.file(run)
        hours = [value for run in runs for value in run.wh_per_m2 if value is not None]
        return Sunshine(len(hours), sum(hours))


class ExplainHours(Operation[Iterator[HourVerdict]], roles=OPERATORS):
    """Says why hours have no certificate; by default, those of the last day."""

    point: str
    start: When | None = None
    end: When | None = None

    def run(self, scope: Scope) -> Iterator[HourVerdict]:
        history = scope.history
        certificates.plant(history, self.point)
        end = points.instant(history, self.end, scope.now_s)
        start = points.instant(history, self.start, end - _DAY_S)
        hours = times.edges(start, end, "hour", times.UTC)[:-1]
        return (self._verdict(history, hour) for hour in hours)

    def _verdict(self, history: History, hour: int) -> HourVerdict:
        earned = certificates.assess(history, self.point, hour)
        return HourVerdict(hour, earned if isinstance(earned, str) else "its certificate is due")
