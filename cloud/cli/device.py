"""gtime device"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fleet import enrolment, roster
from ..fleet.completeness import Completeness
from ..fleet.operations import devices as operations
from ..fleet.roster import Wanted
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    device = Commands(commands.listed("device"))
    add = device.add("add", "enrol one device, or many from a CSV file", _add)
    source = add.add_mutually_exclusive_group(required=True)
    source.add_argument("name", nargs="?", metavar="NAME", help="what you call the device")
    source.add_argument(
        "--file",
        type=Path,
        metavar="FILE",
        help="CSV with the columns name and point, and optionally kind, public_key and max_power_w",
    )
    add.add_argument(
        "--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1252"
    )
    add.add_argument("--kind", help="meter, charger or miner (default: meter)")
    add.add_argument(
        "--point",
        action="append",
        metavar="POINT",
        help="a point that it meters; repeat for several",
    )
    _add_key_option(add)
    add.add_argument(
        "--max-power-w",
        type=int,
        metavar="W",
        help="readings that imply more on a point are flagged (default: 1000000)",
    )
    listing = device.add("list", "list the devices", _list)
    listing.add_argument(
        "--secrets", action="store_true", help="include link keys and broker logins"
    )
    report = device.add("report", "show whether each device's records are complete", _report)
    report.add_argument(
        "device", nargs="?", metavar="DEVICE", help="a name or an id (default: all)"
    )
    revoke = device.add("revoke", "refuse a device's key from now on; its records stand", _revoke)
    rekey = device.add("rekey", "revoke a device's key and enrol a new one in its place", _rekey)
    _add_key_option(rekey)
    for parser in (revoke, rekey):
        parser.add_argument("device", metavar="DEVICE", help="a name or an id")
        parser.add_argument(
            "--reason", metavar="TEXT", default="", help="why; it stays in the ledger for good"
        )


def _add_key_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--public-key",
        metavar="PEM",
        help="its P-256 key, as a file or as text (default: make a key pair here)",
    )


def _wanted(arguments: Arguments) -> list[Wanted]:
    kind, key, power_w, points = (
        arguments.kind,
        arguments.public_key,
        arguments.max_power_w,
        arguments.point,
    )
    if arguments.file:
        if kind or key or power_w is not None or points:
            raise InputError(
                "With --file, kinds, points, keys and power limits come from the file."
            )
        return roster.read_roster(arguments.file, arguments.encoding)
    if key == "":
        raise InputError("--public-key is empty.")
    power_w = enrolment.DEFAULT_MAX_POWER_W if power_w is None else power_w
    return [roster.Wanted("", arguments.name, kind or "meter", key or "", power_w, points or [])]


def _add(arguments: Arguments) -> None:
    folder = arguments.file.parent if arguments.file else Path()
    wanted = _wanted(arguments)
    logins = do(arguments, operations.AddDevices, wanted=wanted, folder=folder)
    if any(one.points and one.max_power_w == enrolment.DEFAULT_MAX_POWER_W for one in wanted):
        output.note(
            "The limit of power is the default of 1 MW, so a register that jumps by less is "
            "billed. Give --max-power-w, or set it later with `gtime correction add`."
        )
    if not arguments.file:
        output.print_result(arguments.json, logins[0])
    elif arguments.json:
        output.print_json(logins)
    else:
        print(
            f"Enrolled {len(logins):,} devices. `gtime device list --secrets` shows their logins."
        )


def _revoke(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, operations.RevokeDevice)))


def _rekey(arguments: Arguments) -> None:
    output.print_result(arguments.json, do(arguments, operations.RekeyDevice))


def _report(arguments: Arguments) -> None:
    devices = do(arguments, operations.ReportDevices)
    if arguments.json:
        output.print_json_list(devices)
        return
    output.print_table(
        ("Name", "Id", ">Records", ">Missing", ">Flagged", "Complete", "Last seen (UTC)", "Notes"),
        (
            [
                device["name"],
                device["device_id"],
                device["records"],
                device["missing"],
                device["flagged"],
                device["complete"],
                output.utc(device["last_seen"]),
                "; ".join(_notes(device)),
            ]
            for device in devices
        ),
    )


def _notes(device: Completeness) -> Iterator[str]:
    if device["revoked"]:
        yield "revoked"
    elif device["another_history"]:
        yield "its key has signed another history: re-key it"
    for first, last in device["gaps"]:
        yield f"lost {first} to {last}"
    if device["pauses"]:
        yield f"journal full {device['pauses']} times"
    for reason, total in device["refused"].items():
        yield f"{total} refused as {reason}"


def _list(arguments: Arguments) -> None:
    devices: list[dict[str, Any]] = list(map(dict, do(arguments, operations.ListDevices)))
    secrets = ["link_key", "password"] if arguments.secrets else []
    if secrets:
        logins = do(
            arguments, operations.GetSecrets, device_ids=[row["device_id"] for row in devices]
        )
        devices = [device | logins[device["device_id"]] for device in devices]
    if arguments.json:
        output.print_json_list(devices)
        return
    headings = ["Name", "Id", "Kind", "Points", ">Next sequence", "Last seen (UTC)"]
    output.print_table(
        headings + [output.title(name) for name in secrets],
        (
            [
                device["name"],
                device["device_id"],
                device["kind"] + (", revoked" if device["revoked"] else ""),
                ", ".join(device["points"]) or None,
                device["next_sequence"],
                output.utc(device["last_seen"]),
                *(device[name] for name in secrets),
            ]
            for device in devices
        ),
    )
