"""gtime device"""

from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, between, home_of, ledger_of

if TYPE_CHECKING:
    from ..fleet.roster import Wanted


def register(commands: Commands) -> None:
    device = commands.group("device", "enrol and list devices")
    add = device.add("add", "enrol one device, or many from a CSV file", _add)
    source = add.add_mutually_exclusive_group(required=True)
    source.add_argument("name", nargs="?", metavar="NAME", help="what you call the device")
    source.add_argument(
        "--csv",
        type=Path,
        metavar="FILE",
        help="columns name and point, and optionally kind, public_key and max_power_w",
    )
    add.add_argument("--encoding", help="the CSV file's encoding, if it is not Unicode")
    add.add_argument("--kind", help="what it is (default: meter)")
    add.add_argument(
        "--point", action="append", metavar="P", help="a point that it meters; repeat for several"
    )
    add.add_argument(
        "--public-key",
        metavar="PEM",
        help="its P-256 key, as a file or as text (default: make a key pair here)",
    )
    add.add_argument(
        "--max-power-w",
        type=between(int, 1, 10**11),
        metavar="W",
        help="readings that imply more on a point are flagged (default: 1000000)",
    )
    listing = device.add("list", "list the devices", _list)
    listing.add_argument(
        "--secrets", action="store_true", help="include link keys and broker logins"
    )


def _wanted(arguments: Arguments) -> "list[Wanted]":
    from ..fleet import enrolment, roster

    kind, key, power_w, points = (
        arguments.kind,
        arguments.public_key,
        arguments.max_power_w,
        arguments.point,
    )
    if arguments.csv:
        if kind or key or power_w or points:
            raise InputError("With --csv, kinds, points, keys and power limits come from the file.")
        return roster.read_roster(arguments.csv, arguments.encoding)
    if key == "":
        raise InputError("--public-key is empty.")
    power_w = power_w or enrolment.DEFAULT_MAX_POWER_W
    return [roster.Wanted("", arguments.name, kind or "meter", key or "", power_w, points or [])]


def _add(arguments: Arguments) -> None:
    from ..fleet import enrolment, roster

    home = home_of(arguments)
    folder = arguments.csv.parent if arguments.csv else Path()
    applications = [roster.application(wanted, folder) for wanted in _wanted(arguments)]
    home.create()
    with ledger_of(arguments, for_writing=True) as ledger:
        with ledger.writing() as writer:
            enrolment.admit(writer, [applicant for applicant, _ in applications])
            # Before the commit, so that no device is enrolled with a key that nobody has.
            with output.progress("Storing keys", "keys") as progress:
                key_files = []
                for _, key in applications:
                    key_files.append(key and str(home.store_device_key(key)))
                    progress(len(key_files), len(applications))
        ledger.cut_blocks()
    credentials = home.credentials()
    results = [
        {
            "name": new.name,
            "device_id": new.id.hex(),
            **credentials.of_device(new.id),
            "private_key_file": file,
        }
        for (new, _), file in zip(applications, key_files, strict=True)
    ]
    if arguments.json:
        output.print_json(results if arguments.csv else results[0])
    elif arguments.csv:
        print(
            f"Enrolled {len(results):,} devices. `gtime device list --secrets` shows their logins."
        )
    else:
        output.print_fields(
            {
                name.replace("_", " ").capitalize(): value
                for name, value in results[0].items()
                if value
            }
        )


def _list(arguments: Arguments) -> None:
    from ..fleet import registry

    with ledger_of(arguments) as ledger:
        devices = registry.listing(ledger.connection)
    secrets = ["link_key", "password"] if arguments.secrets else []
    if secrets:
        credentials = home_of(arguments).credentials()
        for device in devices:
            device.update(credentials.of_device(bytes.fromhex(device["device_id"])))
    if arguments.json:
        output.print_json_list(devices)
        return
    headings = ["Name", "Id", "Kind", "Points", ">Next sequence", "Last seen (UTC)"]
    output.print_table(
        headings + [name.replace("_", " ").capitalize() for name in secrets],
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
