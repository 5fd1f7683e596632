"""A driver's own chargers."""

from dataclasses import replace

from ...accounts.rights import CUSTOMERS
from ...accounts.scope import Operation, Scope
from ...errors import InputError
from ...ledger.store import Writer
from ...metering.queries import directory
from ...metering.rules import points, transactions
from ...ocpp import requests
from ...records.filings.charging import Opening, Routine, Window
from ...records.filings.site import Ownership
from .. import overview
from ..overview import Charger
from ..rules import bookings, outlets, stays


class ListChargers(Operation[list[Charger]], roles=CUSTOMERS):
    def run(self, scope: Scope) -> list[Charger]:
        history, now_s = scope.history, scope.now_s
        read = scope.home.accounts().texts(scope.name).read
        return [
            overview.of_charger(history, outlet, now_s, read)
            for point, held in directory.owned_by(history, scope.name).items()
            if held[-1][0] <= now_s < held[-1][1] and (outlet := outlets.find(history, point))
        ]


class LinkCharger(Operation[None], roles=CUSTOMERS):
    """Makes the caller a charger's owner, with the distributor's code."""

    point: str
    code: str

    def run(self, scope: Scope) -> None:
        point = self.point.strip()
        with scope.filing() as writer:
            outlets.check_link(writer.history(), scope.home.credentials(), point, self.code)
            writer.file(Ownership(time=0, subject=point, start=writer.now_s, owner=scope.name))


class SetRoutine(Operation[None], roles=CUSTOMERS):
    point: str
    windows: list[Window]
    coordinated: bool = True
    vehicle: str = "car"
    need_wh: int | None = None
    need_km: int | None = None

    def run(self, scope: Scope) -> None:
        routine = Routine(
            time=0,
            subject=self.point,
            account=scope.name,
            windows=self.windows,
            need_wh=self._need_wh(),
            vehicle=self.vehicle,
            coordinated=self.coordinated,
        )
        with scope.filing() as writer:
            _require_own(scope, writer, self.point)
            stays.check_routine(routine)
            writer.file(routine)

    def _need_wh(self) -> int | None:
        if self.need_km is None:
            return self.need_wh
        if self.need_wh is not None:
            raise InputError("Give the need in Wh or in km, not both.")
        return self.need_km * 1000 // stays.KM_PER_KWH


class SetImmediate(Operation[None], roles=CUSTOMERS):
    """For the charger's owner, or its present guest."""

    point: str
    immediate: bool

    def run(self, scope: Scope) -> None:
        point = self.point
        with scope.filing() as writer:
            history, now_s = writer.history(), writer.now_s
            booked = bookings.in_period(history, point, now_s, now_s + 1)
            if not booked or booked[0].account != scope.name:
                _require_own(scope, writer, point)
                if booked and self.immediate:
                    raise InputError("A guest has booked the charger for now.")
                writer.file(*stays.immediate(history, point, now_s, self.immediate))
            if self.immediate and transactions.is_connector(history, point):
                requests.remote_start(writer.connection, point, scope.name)


class SetOpening(Operation[None], roles=CUSTOMERS):
    point: str
    windows: list[Window]
    where: str = ""
    fee_per_kwh: str = "0"

    def run(self, scope: Scope) -> None:
        opening = Opening(
            time=0,
            subject=self.point,
            account=scope.name,
            windows=self.windows,
            where=self.where,
            fee_per_kwh=self.fee_per_kwh,
        )
        with scope.filing() as writer:
            _require_own(scope, writer, self.point)
            opening = bookings.checked_opening(opening)
            where = scope.home.accounts().texts(scope.name).keep(self.where if self.windows else "")
            writer.file(replace(opening, where=where))


def _require_own(scope: Scope, writer: Writer, point: str) -> None:
    history, now_s = writer.history(), writer.now_s
    owner = points.owner(history, point, now_s, now_s + 1)
    if owner != scope.name or not outlets.find(history, point):
        raise scope.unknown(f"charger {point[:80]!r}")
