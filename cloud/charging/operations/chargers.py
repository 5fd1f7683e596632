"""Commands to one of our own chargers, and what it signed of its sessions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

from ...accounts.rights import OPERATORS
from ...accounts.scope import Operation, Scope
from ...errors import GtimeError, InputError
from ...fleet import broker, commands, enrolment, registry
from ...ledger.rows import Device
from ...metering.queries import chargers
from ...metering.queries.chargers import ChargerSession
from ...metering.rules import transactions
from ...records import downlink, topics
from ...records.encoding import INTEGER_LIMIT
from ...records.filings.ocpp import Station
from .. import ocmf_export
from ..rules import outlets

_MOST_STEPS = 96
_MOST_MA = 80_000
_LOAD_VALID_S = 30
_SENT_WITHIN_S = 10


@dataclass(frozen=True)
class Obeyed:
    charger: str
    command: str
    obeyed: bool = True


@dataclass(frozen=True)
class OcmfFile:
    charger: str
    data: bytes


class _Command(Operation[Obeyed], roles=OPERATORS):
    """Returns once the charger has signed that it obeyed."""

    charger: str
    timeout: Annotated[int, Interval(ge=1, le=3600)] = 30

    def _send(self, scope: Scope, name: str, *values: object) -> Obeyed:
        device, home = _charger(scope, self.charger), scope.home
        with broker.connect(home.broker()) as client:
            link_key, number = home.credentials().link_key(device.id), home.next_command_number()
            scope.note(f"Waiting for {device.name} to answer")
            order = commands.Order(link_key, number, name, values)
            commands.send(scope.connection, client, device, order, self.timeout)
        return Obeyed(device.name, name)

    def _refuse_if_coordinated(self, scope: Scope) -> None:
        device = _charger(scope, self.charger)
        if any(outlets.find(scope.history, point) for point in device.points):
            raise InputError(
                f"{device.name!r} follows its substation's plan, and this could pass that limit. "
                "Charge at once from the driver's page instead."
            )


class StartCharger(_Command, roles=OPERATORS):
    mode: Literal["immediate", "scheduled", "solar", None] = None
    tag: str = ""

    def run(self, scope: Scope) -> Obeyed:
        if self.mode not in (None, "scheduled"):
            self._refuse_if_coordinated(scope)
        return self._send(scope, "start", self.mode, self.tag)


class StopCharger(_Command, roles=OPERATORS):
    def run(self, scope: Scope) -> Obeyed:
        return self._send(scope, "stop")


class LimitCharger(_Command, roles=OPERATORS):
    current_ma: Annotated[int | None, Interval(ge=0, le=_MOST_MA)]
    """None lifts the limit."""
    lasts_s: Annotated[int | None, Interval(ge=1, le=10**8)] = None

    def run(self, scope: Scope) -> Obeyed:
        return self._send(scope, "limit", self.current_ma, self.lasts_s)


class ScheduleCharger(_Command, roles=OPERATORS):
    steps: Sequence[tuple[int, int]]
    """Each is a time and milliamperes. None at all drop the schedule."""

    def run(self, scope: Scope) -> Obeyed:
        if len(self.steps) > _MOST_STEPS:
            raise InputError(f"A schedule has at most {_MOST_STEPS} steps.")
        self._refuse_if_coordinated(scope)
        return self._send(scope, "schedule", sorted(self.steps))


class SetService(_Command, roles=OPERATORS):
    state: Literal["in", "out"]

    def run(self, scope: Scope) -> Obeyed:
        return self._send(scope, "service", self.state == "in")


class TellHouseLoad(Operation[str], roles=OPERATORS):
    """Returns the charger's name. It does not answer."""

    charger: str
    current_ma: Annotated[int, Interval(ge=0, le=1_000_000)]

    def run(self, scope: Scope) -> str:
        device, home = _charger(scope, self.charger), scope.home
        link_key, number = home.credentials().link_key(device.id), home.next_command_number()
        expiry_s = scope.now_s + _LOAD_VALID_S
        message = downlink.house_load(link_key, number, expiry_s, self.current_ma)
        with broker.connect(home.broker()) as client:
            sending = client.publish(topics.of_device(device.id, topics.DOWN), message, qos=1)
            sending.wait_for_publish(_SENT_WITHIN_S)
        return device.name


class ListChargerSessions(Operation[list[ChargerSession]], roles=OPERATORS):
    charger: str
    """One of our own, or an OCPP station or one of its points."""

    def run(self, scope: Scope) -> list[ChargerSession]:
        history = scope.history
        if station := history.latest(Station, self.charger):
            return chargers.reported_sessions(history, station.points)
        if transactions.is_connector(history, self.charger):
            return chargers.reported_sessions(history, [self.charger])
        return chargers.sessions_of(history, _charger(scope, self.charger).name)


class GetChargerOcmf(Operation[OcmfFile], roles=OPERATORS):
    charger: str
    sequence: Annotated[int, Interval(ge=0, le=INTEGER_LIMIT - 1)]
    """Of the session's first or last record."""

    def run(self, scope: Scope) -> OcmfFile:
        device = _charger(scope, self.charger)
        position = ocmf_export.end_position(scope.connection, device.position, self.sequence)
        if position is None:
            raise InputError(
                f"No finished session of {device.name!r} begins or ends with record "
                f"{self.sequence}. See `gtime charger sessions`."
            )
        if (data := ocmf_export.of_session(scope.connection, position)) is None:
            raise GtimeError(
                f"{device.name!r} has sent no OCMF record of that session. One follows within "
                "seconds of the end, unless the charger is offline or its firmware is too old."
            )
        return OcmfFile(device.name, data)


def _charger(scope: Scope, name_or_id: str) -> Device:
    device = registry.find(scope.connection, name_or_id)
    if device.kind != enrolment.CHARGER:
        raise InputError(f"{device.name!r} is a {device.kind}, not a charger.")
    return device
