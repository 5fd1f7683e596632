"""gtime charger"""

import argparse
import time
from dataclasses import asdict
from datetime import datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import GtimeError, InputError
from . import output
from .arguments import Arguments, Commands, between, home_of, ledger_of

if TYPE_CHECKING:
    from ..ledger.rows import Device
    from ..ledger.store import Ledger

_LOAD_VALID_S = 30


def register(commands: Commands) -> None:
    charger = commands.group("charger", "command one GTIME charger, or list its sessions")
    sessions = charger.add("sessions", "list charging sessions with their signed energy", _sessions)
    load = charger.add(
        "load", "tell a charger what the rest of the house draws; repeat within 30 s", _load
    )
    start = charger.add("start", "authorise this plug-in, or one within ten minutes", _start)
    stop = charger.add("stop", "stop charging until the next start or unplug", _stop)
    limit = charger.add("limit", "cap the current; below 6 A the charger pauses", _limit)
    schedule = charger.add(
        "schedule", "store a schedule that runs offline; with no step, drop it", _schedule
    )
    service = charger.add("service", "take a charger out of service, or put it back", _service)
    ocmf = charger.add("ocmf", "write the OCMF record that it signed for a session", _ocmf)
    for parser in (sessions, ocmf, load, start, stop, limit, schedule, service):
        parser.add_argument("charger", metavar="CHARGER", help="a name or an id")
    for parser in (start, stop, limit, schedule, service):
        parser.add_argument(
            "--timeout",
            type=between(int, 1, 3600),
            default=30,
            metavar="S",
            help="seconds until the command expires (default: 30)",
        )
    ocmf.add_argument(
        "sequence",
        type=between(int, 0, 2**63 - 1),
        metavar="SEQUENCE",
        help="the session's first or last record, from `gtime charger sessions`",
    )
    ocmf.add_argument(
        "--output", type=Path, required=True, metavar="FILE", help="where to write it"
    )
    load.add_argument(
        "amperes",
        type=lambda text: _milliamperes(text, 1000),
        metavar="AMPERES",
        help="on its most loaded phase",
    )
    start.add_argument(
        "--mode", choices=("immediate", "scheduled", "solar"), help="for this plug-in only"
    )
    start.add_argument(
        "--tag", default="", help="whom to bill; it is signed into the session for good"
    )
    limit.add_argument(
        "amperes", type=_limit_ma, metavar="AMPERES", help="the cap, or `none` to lift it"
    )
    limit.add_argument(
        "--for",
        dest="lasts_s",
        type=between(int, 1, 10**8),
        metavar="S",
        help="after so many seconds drop to the safe current, unless renewed",
    )
    schedule.add_argument(
        "steps",
        nargs="*",
        type=_step,
        metavar="TIME=AMPERES",
        help="as in 2027-01-05T23:00+01:00=16",
    )
    service.add_argument("state", choices=("in", "out"), help="of service")


def _milliamperes(text: str, most: int = 80) -> int:
    try:
        if 0 <= Decimal(text) <= most:
            return int(Decimal(text) * 1000)
    except InvalidOperation:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a current from 0 to {most} A")


def _limit_ma(text: str) -> int | None:
    return None if text == "none" else _milliamperes(text)


def _step(text: str) -> tuple[int, int]:
    moment, _, amperes = text.rpartition("=")
    try:
        start = datetime.fromisoformat(moment)
    except ValueError:
        start = None
    if start is None or start.tzinfo is None:
        raise argparse.ArgumentTypeError(
            f"{text!r} needs a date, a time and a UTC offset before the ="
        )
    return int(start.timestamp()), _milliamperes(amperes)


def _start(arguments: Arguments) -> None:
    _command(arguments, "start", arguments.mode, arguments.tag)


def _stop(arguments: Arguments) -> None:
    _command(arguments, "stop")


def _limit(arguments: Arguments) -> None:
    _command(arguments, "limit", arguments.amperes, arguments.lasts_s)


def _schedule(arguments: Arguments) -> None:
    if len(arguments.steps) > 96:
        raise InputError("A schedule has at most 96 steps.")
    _command(arguments, "schedule", sorted(arguments.steps))


def _service(arguments: Arguments) -> None:
    _command(arguments, "service", arguments.state == "in")


def _charger(ledger: "Ledger", arguments: Arguments) -> "Device":
    from ..fleet import enrolment, registry

    device = registry.find(ledger.connection, arguments.charger)
    if device.kind != enrolment.CHARGER:
        raise InputError(f"{device.name!r} is a {device.kind}, not a charger.")
    return device


def _command(arguments: Arguments, name: str, *values: object) -> None:
    from ..fleet import broker, commands

    home = home_of(arguments)
    with ledger_of(arguments) as ledger:
        device = _charger(ledger, arguments)
        if name == "schedule" or (name == "start" and values[0] not in (None, "scheduled")):
            _refuse_if_coordinated(ledger, device)
        with broker.connect(home.broker()) as client:
            link_key, number = home.credentials().link_key(device.id), home.next_command_number()
            output.note(f"Waiting for {device.name} to answer")
            commands.send(
                ledger.connection, client, device, link_key, number, name, values, arguments.timeout
            )
    output.print_result(arguments.json, {"charger": device.name, "command": name, "obeyed": True})


def _refuse_if_coordinated(ledger: "Ledger", device: "Device") -> None:
    from ..charging import outlets
    from ..ledger.filings import Past

    if any(outlets.find(Past(ledger.connection), point) for point in device.points):
        raise InputError(
            f"{device.name!r} follows its substation's plan, and this could pass that limit. "
            "Charge at once from the driver's page instead."
        )


def _load(arguments: Arguments) -> None:
    from ..fleet import broker
    from ..records import downlink, topics

    home = home_of(arguments)
    with ledger_of(arguments) as ledger:
        device = _charger(ledger, arguments)
    link_key, expiry_s = home.credentials().link_key(device.id), int(time.time()) + _LOAD_VALID_S
    message = downlink.house_load(link_key, home.next_command_number(), expiry_s, arguments.amperes)
    with broker.connect(home.broker()) as client:
        client.publish(topics.of_device(device.id, topics.DOWN), message, qos=1).wait_for_publish(
            10
        )
    output.print_result(arguments.json, {"charger": device.name, "sent_ma": arguments.amperes})


def _ocmf(arguments: Arguments) -> None:
    from .. import files
    from ..charging import ocmf_export

    with ledger_of(arguments) as ledger:
        device = _charger(ledger, arguments)
        position = ocmf_export.end_position(ledger.connection, device.position, arguments.sequence)
        if position is None:
            raise InputError(
                f"No finished session of {device.name!r} begins or ends with record "
                f"{arguments.sequence}. See `gtime charger sessions`."
            )
        data = ocmf_export.of_session(ledger.connection, position)
    if data is None:
        raise GtimeError(
            f"{device.name!r} has sent no OCMF record of that session. One follows within seconds "
            "of the end, unless the charger is offline or its firmware is too old."
        )
    files.write(arguments.output, data)
    output.print_result(arguments.json, {"charger": device.name, "file": str(arguments.output)})


def _sessions(arguments: Arguments) -> None:
    from ..charging import sessions

    with ledger_of(arguments) as ledger:
        found = sessions.of_charger(ledger.connection, _charger(ledger, arguments).name)
    if arguments.json:
        names = {"began": "start", "ended": "end"}
        output.print_json_list(
            {names.get(key, key): value for key, value in asdict(one).items()} for one in found
        )
        return
    output.print_table(
        (
            "Began (UTC)",
            "Ended (UTC)",
            ">Energy kWh",
            "End",
            "Tag",
            ">First record",
            ">Last record",
        ),
        (
            [
                output.utc(session.began),
                output.utc(session.ended),
                output.decimal(session.energy_mwh, 6),
                session.reason or "open",
                session.tag,
                session.begin_sequence,
                session.end_sequence,
            ]
            for session in found
        ),
    )
