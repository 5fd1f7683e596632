"""gtime charger"""

import argparse
from datetime import datetime
from decimal import Decimal, InvalidOperation
from pathlib import Path

from .. import files
from ..charging.operations import chargers
from . import output
from .arguments import Arguments, Commands, do


def register(commands: Commands) -> None:
    charger = Commands(commands.listed("charger"))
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
            type=int,
            default=30,
            metavar="S",
            help="seconds until the command expires (default: 30)",
        )
    ocmf.add_argument(
        "sequence",
        type=int,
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
        type=int,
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
    output.print_result(arguments.json, vars(do(arguments, chargers.StartCharger)))


def _stop(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, chargers.StopCharger)))


def _limit(arguments: Arguments) -> None:
    obeyed = do(arguments, chargers.LimitCharger, current_ma=arguments.amperes)
    output.print_result(arguments.json, vars(obeyed))


def _schedule(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, chargers.ScheduleCharger)))


def _service(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, chargers.SetService)))


def _load(arguments: Arguments) -> None:
    name = do(arguments, chargers.TellHouseLoad, current_ma=arguments.amperes)
    output.print_result(arguments.json, {"charger": name, "sent_ma": arguments.amperes})


def _ocmf(arguments: Arguments) -> None:
    file = do(arguments, chargers.GetChargerOcmf)
    files.write(arguments.output, file.data)
    output.print_result(arguments.json, {"charger": file.charger, "file": str(arguments.output)})


def _sessions(arguments: Arguments) -> None:
    sessions = do(arguments, chargers.ListChargerSessions)
    if arguments.json:
        output.print_json_list(sessions)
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
                output.utc(session.start),
                output.utc(session.end),
                output.decimal(session.energy_mwh, 6),
                session.reason or "open",
                session.tag,
                session.begin_sequence,
                session.end_sequence,
            ]
            for session in sessions
        ),
    )
