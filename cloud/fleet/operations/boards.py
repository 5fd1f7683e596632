"""Flashing boards, updating them, and checking and calibrating what they measure."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Interval

from ...accounts.rights import AT_CONSOLE, OPERATORS
from ...accounts.scope import Operation, Scope
from ...common import display
from ...errors import GtimeError, InputError
from ...inputs.broker import Address
from ...ledger import tables
from ...ledger.rows import Device
from .. import (
    broker,
    budget,
    bundle,
    calibration,
    caveats,
    clamps,
    commands,
    hardware,
    images,
    provisioning,
    registry,
    targets,
    updates,
)
from ..catalogue import Catalogue
from ..clamps import Clamp
from ..targets import Target

Settings = dict[str, Any]
Timeout = Annotated[int, Interval(ge=1, le=10**6)]

_REAPPEARS_WITHIN_S, _ANSWERS_WITHIN_S = 30, 90
_LOOPBACK = ("127.", "localhost", "::1")


@dataclass(frozen=True)
class Flashed:
    name: str
    device_id: str
    heard: bool
    caveats: list[str]
    clamps: list[Clamp]


class FlashBoard(Operation[Flashed], roles=AT_CONSOLE):
    board: str
    port: str
    settings: Settings | None
    """None keeps those that the board has."""
    wifi: dict[str, str] | None
    name: str | None = None
    image: Path | None = None
    drive: Path | None = None
    units: Path
    timeout: Timeout = 120

    def run(self, scope: Scope) -> Flashed:
        if self.settings:
            _check(self.board, self.settings, self.wifi)
        address = scope.home.device_broker()
        if self.image:
            images.write(self.board, self.port, self.image, self.drive)
        wait_s = _REAPPEARS_WITHIN_S if self.image else 0
        with targets.open_target(self.board, self.port, self.units, wait_s) as target:
            settings = provisioning.settle_settings(target, self.settings)
            if settings != self.settings:
                _check(self.board, settings, self.wifi)
            target.check_memory(self.board, settings)
            told = _tell_caveats(scope, self.board, settings)
            device = self._install(scope, target, settings, address)
            provisioning.await_first_word(scope.ledger, target, device, address, self.timeout)
            measured = self._measure(scope, target, device) if device.points else []
        return Flashed(device.name, device.id.hex(), True, told, measured)

    def _install(
        self, scope: Scope, target: Target, settings: Settings, address: Address
    ) -> Device:
        ledger, home = scope.writable, scope.home
        wifi = self.wifi or provisioning.read_json(target, "settings.json").get("wifi")
        if not wifi and hardware.BOARDS[self.board].has_wifi:
            raise InputError("Name the board's network with --wifi.")
        if wifi and address.host.startswith(_LOOPBACK):
            raise InputError("The broker listens on this machine only. See `gtime up --listen`.")
        scope.note("Compiling and copying the firmware")
        with scope.progress("Copying", "files") as progress:
            slot = provisioning.copy(target, bundle.build(self.board, settings), progress)
        device = provisioning.enrol(ledger, self.name, target.public_key(slot), settings)
        update_key = Catalogue(home.path).update_key().public_key
        private: Settings = {"wifi": wifi, "update_key": update_key.hex()}
        if not device.points:
            private = {"ledger_key": (ledger.founding_key() or b"").hex()}
        login = home.credentials().of_device(device.id)
        provisioning.switch(target, slot, login, address, private, home.next_command_number())
        scope.note(f"Enrolled as {device.name}. Waiting to hear from it")
        _remember(scope, device, self.board, settings)
        return device

    def _measure(self, scope: Scope, target: Target, device: Device) -> list[Clamp]:
        try:
            return _ask(scope, device, min(self.timeout, _ANSWERS_WITHIN_S), target.attend)
        except GtimeError as error:
            scope.note(f"{error} It is flashed; run `gtime meter check` for it later.")
            return []


class UpdateDevice(Operation[str], roles=AT_CONSOLE):
    """Returns its name, once it runs this version."""

    device: str
    settings: Settings | None = None
    timeout: Timeout = 120

    def run(self, scope: Scope) -> str:
        device = registry.find(scope.connection, self.device)
        if not device.points:
            raise InputError(
                "A miner takes no updates from the operator that it checks. Flash it again."
            )
        kept = Catalogue(scope.home.path).load(device)
        board, settings = kept["board"], kept["settings"]
        if self.settings is not None:
            given = hardware.complete(self.settings, board, settings["role"])
            _check(board, given)
            _tell_caveats(scope, board, given)
            metered = [point["name"] for point in given["points"]]
            provisioning.check_enrolled_as(device, device.kind, metered)
            settings = hardware.keep_calibration(given, settings)
        _send_update(scope, device, board, settings, self.timeout)
        return device.name


class CheckMeter(Operation[list[Clamp]], roles=OPERATORS):
    device: str
    timeout: Timeout = 120

    def run(self, scope: Scope) -> list[Clamp]:
        device = registry.find(scope.connection, self.device)
        if not device.points:
            raise InputError(f"{device.name!r} is a {device.kind}, and measures nothing.")
        return _ask(scope, device, self.timeout)


class CalibrateMeter(Operation[Settings], roles=OPERATORS):
    """Returns the phase's corrected settings."""

    point: str
    amperes: Annotated[float, Interval(ge=0.01, le=10**5)]
    volts: Annotated[float | None, Interval(ge=1, le=1000)] = None
    power_factor: Annotated[float, Interval(ge=0.1, le=1)] = 1.0
    phase: Annotated[int, Interval(ge=1, le=3)] = 1
    timeout: Timeout = 120

    def run(self, scope: Scope) -> Settings:
        device, reading = calibration.last_reading(scope.connection, self.point)
        kept = Catalogue(scope.home.path).load(device)
        if reading.sequence <= kept.get("since_sequence", -1):
            raise InputError(
                "That reading began before the last change of settings. Wait for the next."
            )
        load = calibration.Load(self.volts, self.amperes, self.power_factor)
        corrected = calibration.correct(kept["settings"], reading, self.phase - 1, load)
        scope.note(f"Using the reading of {display.utc(reading.time)} UTC")
        _send_update(scope, device, kept["board"], kept["settings"], self.timeout)
        return corrected


def _check(board: str, settings: Settings, wifi: dict[str, str] | None = None) -> None:
    bundle.check(board, settings, wifi)
    budget.check(board, settings)


def _tell_caveats(scope: Scope, board: str, settings: Settings) -> list[str]:
    told = caveats.of_build(board, settings)
    for caveat in told:
        scope.note(caveat)
    return told


def _ask(
    scope: Scope, device: Device, patience_s: int, attend: Callable[[], None] | None = None
) -> list[Clamp]:
    home, catalogue = scope.home, Catalogue(scope.home.path)
    settings = catalogue.load(device)["settings"] if catalogue.has(device.id) else {}
    link_key, number = home.credentials().link_key(device.id), home.next_command_number()
    scope.note(f"Asking {device.name} what it measures")
    with broker.connect(home.broker()) as client:
        question = commands.Order(link_key, number, "check")
        report = commands.ask(scope.connection, client, device, question, patience_s, attend)
    return clamps.judge(report, settings)


def _send_update(
    scope: Scope, device: Device, board: str, settings: Settings, patience_s: int
) -> None:
    home, settings = scope.home, hardware.upgrade(settings)
    bundle.check(board, settings)
    data, number = bundle.pack(bundle.build(board, settings)), home.next_command_number()
    manifest = updates.manifest(device.id, number, data, Catalogue(home.path).update_key())
    link_key, update = home.credentials().link_key(device.id), (number, manifest, data)
    scope.note(f"Sending {len(data):,} bytes to {device.name}")
    with scope.progress("Sending", "bytes") as progress:
        updates.send(
            scope.connection, home.broker(), device, link_key, update, patience_s, progress
        )
    _remember(scope, device, board, settings)


def _remember(scope: Scope, device: Device, board: str, settings: Settings) -> None:
    last = tables.load_chains(scope.connection, [device.id])[device.id].next_sequence - 1
    Catalogue(scope.home.path).store(device.id, board, settings, last)
