"""gtime flash, gtime update"""

import argparse
import getpass
import json
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import GtimeError, InputError
from ..fleet import hardware
from ..fleet.kits import KITS
from . import clamps, kits, output
from .arguments import Arguments, Commands, between, home_of, ledger_of

if TYPE_CHECKING:
    from ..ledger.rows import Device
    from ..ledger.store import Ledger
    from ..stack.home import Home

_PASSWORD = "GTIME_WIFI_PASSWORD"
_REAPPEARS_WITHIN_S, _ANSWERS_WITHIN_S = 30, 90


def register(commands: Commands) -> None:
    flash = commands.add(
        "flash", "install the firmware on a board, enrol it, and check what it measures", _flash
    )
    flash.add_argument("--board", choices=hardware.BOARDS, help="the kind of board")
    flash.add_argument(
        "--role",
        choices=("meter", "save", "miner"),
        help="save is the charger (default: meter)",
    )
    flash.add_argument("--port", help="its serial port; on a Raspberry Pi, a folder to install in")
    flash.add_argument("--name", help="for a new device (default: from its id)")
    flash.add_argument(
        "--wifi", metavar="SSID", help=f"the password is asked for, or taken from {_PASSWORD}"
    )
    what = flash.add_mutually_exclusive_group()
    what.add_argument(
        "--point",
        metavar="POINT",
        help="the kit's point (default: --name); by itself, one clamp at an assumed voltage",
    )
    what.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="JSON, for anything else (default: as last time)",
    )
    flash.add_argument(
        "--clamp",
        help=f"its model (default: the kit's, or {hardware.DEFAULT_CLAMP})",
    )
    flash.add_argument(
        "--burden-ohm", type=between(float, 1, 1000), metavar="R", help="for a clamp that has none"
    )
    flash.add_argument(
        "--pin",
        type=between(int, 0, 99),
        metavar="N",
        help="the clamp's analog pin (default: the board's first)",
    )
    flash.add_argument(
        "--volts",
        type=between(float, 1, 1000),
        default=230,
        metavar="V",
        help="the mains voltage (default: 230)",
    )
    flash.add_argument(
        "--image", type=Path, metavar="FILE", help="first write this MicroPython .bin or .uf2"
    )
    flash.add_argument(
        "--drive", type=Path, metavar="DIR", help="for a .uf2: where the Pico is mounted"
    )
    flash.add_argument(
        "--units",
        type=Path,
        default=Path("/etc/systemd/system"),
        metavar="DIR",
        help="where a Raspberry Pi's service goes (default: %(default)s)",
    )
    kits.add_options(flash)
    update = commands.add(
        "update", "send this version's firmware, and any new settings, to a device", _update
    )
    update.add_argument("device", metavar="DEVICE", help="a name or an id")
    update.add_argument(
        "--settings",
        type=Path,
        metavar="FILE",
        help="new settings, in JSON (default: as last time)",
    )
    for parser in (flash, update):
        add_timeout(parser)


def add_timeout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=between(int, 1, 10**6),
        default=120,
        metavar="S",
        help="seconds to wait for the device (default: 120)",
    )


def _read_settings(path: Path) -> dict[str, Any]:
    from ..inputs.text import is_garbled, read_text

    text = read_text(path, 2**16)
    try:
        settings = json.loads(text)
        json.dumps(settings, allow_nan=False, ensure_ascii=False).encode()  # Python is lenient.
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not JSON: {error}.") from None
    if not isinstance(settings, dict) or is_garbled(text):
        raise InputError(f"{path} must hold one JSON object, in UTF-8.")
    return settings


def _given_settings(arguments: Arguments) -> dict[str, Any] | None:
    if arguments.kit:
        role = KITS[arguments.kit].role
        return hardware.complete(kits.settings_of(arguments), arguments.board, role)
    if arguments.amperes:
        raise InputError("--amperes goes with --kit. In a settings file it is `rating_ma`.")
    if arguments.role == "miner" and arguments.board != "raspberry_pi":
        raise InputError("A miner needs --board raspberry_pi.")
    if arguments.settings:
        given = _read_settings(arguments.settings)
    elif arguments.point:
        given = hardware.simple_meter(
            arguments.board,
            arguments.point,
            arguments.clamp or hardware.DEFAULT_CLAMP,
            arguments.burden_ohm,
            arguments.pin,
            arguments.volts,
        )
    elif arguments.role == "miner":
        given = {}
    else:
        return None
    return hardware.complete(given, arguments.board, arguments.role or "meter")


def _wifi(arguments: Arguments) -> dict[str, str] | None:
    if not arguments.wifi:
        return None
    if not hardware.BOARDS[arguments.board].has_wifi:
        raise InputError(f"{arguments.board} uses its system's network. Leave --wifi out.")
    password = os.environ.get(_PASSWORD)
    if password is None and not sys.stdin.isatty():
        raise InputError(f"Put the Wi-Fi password in {_PASSWORD}, empty for an open network.")
    password = getpass.getpass("Wi-Fi password: ") if password is None else password
    return {"ssid": arguments.wifi} | ({"password": password} if password else {})


def _flash(arguments: Arguments) -> None:
    if arguments.list_kits:
        return kits.list_kits(arguments)
    needed = ("board", "kit" if arguments.wiring else "port")
    if missing := [f"--{name}" for name in needed if not getattr(arguments, name)]:
        raise InputError(f"Give {' and '.join(missing)}. `gtime flash --help` says more.")
    return kits.draw_wiring(arguments) if arguments.wiring else _install(arguments)


def _check(board: str, settings: dict[str, Any], wifi: dict[str, str] | None = None) -> None:
    from ..fleet import budget, bundle

    bundle.check(board, settings, wifi)
    budget.check(board, settings)


def _tell_caveats(board: str, settings: dict[str, Any]) -> list[str]:
    from ..fleet import caveats

    found = caveats.of_build(board, settings)
    for caveat in found:
        output.note(caveat)
    return found


def _install(arguments: Arguments) -> None:
    from ..fleet import bundle, images, provisioning, targets
    from ..fleet.catalogue import Catalogue
    from ..ledger import tables

    home, board, given = home_of(arguments), arguments.board, _given_settings(arguments)
    wifi = _wifi(arguments)
    if given:
        _check(board, given, wifi)
    broker, catalogue = home.device_broker(), Catalogue(home.path)
    if arguments.image:
        images.write(board, arguments.port, arguments.image, arguments.drive)
    wait_s = _REAPPEARS_WITHIN_S if arguments.image else 0
    with (
        targets.open_target(board, arguments.port, arguments.units, wait_s) as target,
        ledger_of(arguments, for_writing=True) as ledger,
    ):
        settings = provisioning.settle_settings(target, given)
        if settings != given:
            _check(board, settings, wifi)
        target.check_memory(board, settings)
        caveats = _tell_caveats(board, settings)
        wifi = wifi or provisioning.read_json(target, "settings.json").get("wifi")
        if not wifi and hardware.BOARDS[board].has_wifi:
            raise InputError("Name the board's network with --wifi.")
        if wifi and broker.host.startswith(("127.", "localhost", "::1")):
            raise InputError("The broker listens on this machine only. See `gtime up --listen`.")
        output.note("Compiling and copying the firmware")
        with output.progress("Copying", "files") as progress:
            slot = provisioning.copy(target, bundle.build(board, settings), progress)
        device = provisioning.enrol(ledger, arguments.name, target.public_key(slot), settings)
        private: dict[str, Any] = {
            "wifi": wifi,
            "update_key": catalogue.update_key().public_key.hex(),
        }
        if not device.points:
            private = {"ledger_key": (tables.load_key(ledger.connection, 0) or b"").hex()}
        login = home.credentials().of_device(device.id)
        provisioning.switch(target, slot, login, broker, private, home.next_command_number())
        output.note(f"Enrolled as {device.name}. Waiting to hear from it")
        _remember(home, ledger, device, board, settings)
        provisioning.await_first_word(ledger, target, device, broker, arguments.timeout)
        try:
            patience_s = min(arguments.timeout, _ANSWERS_WITHIN_S)
            measured = (
                clamps.ask(home, ledger, device, patience_s, target.attend) if device.points else []
            )
        except GtimeError as error:
            output.note(f"{error} It is flashed; run `gtime meter check` for it later.")
            measured = []
    result = {"name": device.name, "device_id": device.id.hex(), "heard": True}
    if arguments.json:
        output.print_json(result | {"caveats": caveats, "clamps": measured})
        return
    output.print_result(False, result)
    if measured:
        print()
        clamps.show(measured)


def _update(arguments: Arguments) -> None:
    from ..fleet import provisioning, registry
    from ..fleet.catalogue import Catalogue

    home = home_of(arguments)
    with ledger_of(arguments) as ledger:
        device = registry.find(ledger.connection, arguments.device)
        if not device.points:
            raise InputError(
                "A miner takes no updates from the operator that it checks. Flash it again."
            )
        kept = Catalogue(home.path).load(device)
        settings = kept["settings"]
        if arguments.settings:
            given = hardware.complete(
                _read_settings(arguments.settings), kept["board"], settings["role"]
            )
            _check(kept["board"], given)
            _tell_caveats(kept["board"], given)
            provisioning.check_enrolled_as(
                device, device.kind, [point["name"] for point in given["points"]]
            )
            settings = hardware.keep_calibration(given, settings)
        send_update(home, ledger, device, kept["board"], settings, arguments.timeout)
    output.print_result(arguments.json, {"name": device.name, "updated": True})


def send_update(
    home: "Home",
    ledger: "Ledger",
    device: "Device",
    board: str,
    settings: dict[str, Any],
    patience_s: int,
) -> None:
    from ..fleet import bundle, updates
    from ..fleet.catalogue import Catalogue

    settings = hardware.upgrade(settings)
    bundle.check(board, settings)
    data, number = bundle.pack(bundle.build(board, settings)), home.next_command_number()
    update = (
        number,
        updates.manifest(device.id, number, data, Catalogue(home.path).update_key()),
        data,
    )
    link_key = home.credentials().link_key(device.id)
    output.note(f"Sending {len(data):,} bytes to {device.name}")
    with output.progress("Sending", "bytes") as progress:
        updates.send(
            ledger.connection, home.broker(), device, link_key, update, patience_s, progress
        )
    _remember(home, ledger, device, board, settings)


def _remember(
    home: "Home", ledger: "Ledger", device: "Device", board: str, settings: dict[str, Any]
) -> None:
    from ..fleet.catalogue import Catalogue
    from ..ledger import tables

    last = tables.load_chains(ledger.connection, [device.id])[device.id].next_sequence - 1
    Catalogue(home.path).store(device.id, board, settings, last)
