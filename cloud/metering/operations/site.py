"""The site's time zone, and the owners and buses of its points."""

import unicodedata
from dataclasses import dataclass
from zoneinfo import ZoneInfo

from ...accounts.rights import ANYONE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...inputs import names, times
from ...ledger import corrections
from ...records.filings import FOREVER
from ...records.filings.grid import Attachment
from ...records.filings.site import Ownership
from ..queries import directory
from ..rules import points
from ..rules.points import When


@dataclass(frozen=True)
class Setting:
    zone: ZoneInfo
    simulated: bool


@dataclass(frozen=True)
class Owner:
    point: str
    owner: str | None


@dataclass(frozen=True)
class Assignment(Owner):
    start: int


@dataclass(frozen=True)
class Tenure(Assignment):
    end: int | None


@dataclass(frozen=True)
class Attached:
    point: str
    bus: str | None


class GetSite(Operation[Setting], roles=ANYONE):
    def run(self, scope: Scope) -> Setting:
        site = points.site(scope.history)
        return Setting(points.zone(scope.history), bool(site and site.simulated))


class GetEdition(Operation[int], roles=OPERATORS):
    def run(self, scope: Scope) -> int:
        return 1 if corrections.is_first_edition(scope.history) else corrections.LATEST_EDITION


class SetZone(Operation[None], roles=OPERATORS):
    timezone: str

    def run(self, scope: Scope) -> None:
        zone = times.zone(self.timezone)
        with scope.filing() as writer:
            if site := points.in_zone(writer.history(), zone):
                writer.file(site)


class ListOwners(Operation[list[Owner]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[Owner]:
        now_s = scope.now_s
        return [
            Owner(point, points.owner(scope.history, point, now_s, now_s + 1))
            for point in directory.names(scope.connection)
        ]


class ListTenures(Operation[list[Tenure]], roles=OPERATORS):
    """Every point's owners, past and to come."""

    def run(self, scope: Scope) -> list[Tenure]:
        return [
            Tenure(point, owner, start, None if end == FOREVER else end)
            for point in directory.names(scope.connection)
            for owner, (start, end) in points.owners(scope.history, point)
        ]


class AssignPoint(Operation[Assignment], roles=OPERATORS):
    point: str
    owner: str | None
    """None for nobody."""
    start: When | None = None

    def run(self, scope: Scope) -> Assignment:
        with scope.filing() as writer:
            directory.require(writer.connection, self.point)
            if self.owner is not None:
                scope.home.accounts().require(self.owner)
            start = points.instant(writer.history(), self.start, writer.now_s)
            writer.file(Ownership(time=0, subject=self.point, start=start, owner=self.owner or ""))
        return Assignment(self.point, self.owner, start)


class AttachPoint(Operation[Attached], roles=OPERATORS):
    point: str
    bus: str
    """Empty for none."""
    start: When | None = None

    def run(self, scope: Scope) -> Attached:
        bus = self.bus and names.check("bus", unicodedata.normalize("NFC", self.bus))
        with scope.filing() as writer:
            directory.require(writer.connection, self.point)
            start = points.instant(writer.history(), self.start)
            writer.file(Attachment(time=0, subject=self.point, start=start, bus=bus))
        return Attached(self.point, bus or None)
