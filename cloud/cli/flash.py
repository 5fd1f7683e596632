"""gtime flash, gtime update"""

import argparse
import getpass
import json
import os
import sys
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fleet import hardware
from ..fleet.kits import KITS
from . import clamps, kits, output
from .arguments import Arguments, Commands, between, do

_PASSWORD = "GTIME_WIFI_PASSWORD"


def register(commands: Commands) -> None:
    flash = commands.listed("flash", _flash)
    flash.add_argument("--board", choices=hardware.BOARDS, help="the kind of board")
    flash.add_argument(
        "--role", choices=("meter", "save", "miner"), help="save is the charger (default: meter)"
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
        "--clamp", help=f"its model (default: the kit's, or {hardware.DEFAULT_CLAMP})"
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
    update = commands.listed("update", _update)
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
        type=int,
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


def _install(arguments: Arguments) -> None:
    from ..fleet.operations import boards

    flashed = do(
        arguments, boards.FlashBoard, settings=_given_settings(arguments), wifi=_wifi(arguments)
    )
    if arguments.json:
        output.print_json(flashed)
        return
    output.print_result(
        False, {"name": flashed.name, "device_id": flashed.device_id, "heard": flashed.heard}
    )
    if flashed.clamps:
        print()
        clamps.show(flashed.clamps)


def _update(arguments: Arguments) -> None:
    from ..fleet.operations import boards

    settings = _read_settings(arguments.settings) if arguments.settings else None
    name = do(arguments, boards.UpdateDevice, settings=settings)
    output.print_result(arguments.json, {"name": name, "updated": True})
