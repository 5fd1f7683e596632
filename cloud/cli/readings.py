"""gtime readings, gtime energy"""

from collections.abc import Iterator
from datetime import datetime
from itertools import chain, islice
from typing import Any

from ..errors import InputError
from ..metering import sheets
from ..metering.operations.readings import GetConsumption, GetEnergy, NamePoints, StreamReadings
from ..metering.rules.consumption import Consumption
from ..metering.rules.energy import Flow
from . import output
from .arguments import Arguments, Commands, add_period, add_point, do, zone_of

_STEPS = ("minute", "quarter", "hour", "day", "month")


def register(commands: Commands) -> None:
    readings = commands.listed("readings", _readings)
    energy = commands.listed("energy", _energy)
    energy.add_argument("--by", choices=_STEPS, default="day", help="the interval (default: day)")
    add_period(energy, "the last week with data")
    add_period(readings, "the first")
    add_point(readings)
    which = energy.add_mutually_exclusive_group(required=True)
    which.add_argument("point", nargs="?", metavar="POINT", help="a point from `gtime point list`")
    which.add_argument(
        "--all", action="store_true", help="every point, with its owner and registers"
    )
    energy.add_argument(
        "--per-owner",
        action="store_true",
        help="cut an interval where the owner changes, and name them",
    )
    for parser in (readings, energy):
        parser.add_argument("--csv", action="store_true", help="write CSV")


def _energy(arguments: Arguments) -> None:
    arguments.start, arguments.end = arguments.start or None, arguments.end or None
    if arguments.all or arguments.per_owner:
        _consumption(arguments)
        return
    flows, zone = do(arguments, GetEnergy), zone_of(arguments)
    if arguments.json:
        output.print_json_list(flow.describe() for flow in flows)
    elif arguments.csv:
        output.print_csv(sheets.of_energy(arguments.point, flows, zone))
    else:
        output.print_table(
            (f"From ({zone.key})", ">Import kWh", ">Export kWh", "Known as"),
            (
                (
                    datetime.fromtimestamp(flow.start, zone).isoformat(),
                    output.decimal(flow.imported.mwh, 6),
                    output.decimal(flow.exported.mwh, 6),
                    _known_as(flow),
                )
                for flow in flows
            ),
        )


def _consumption(arguments: Arguments) -> None:
    if arguments.all and not (arguments.start and arguments.end):
        raise InputError("With --all, give --from and --to, such as --from 2026-03 --to 2026-04.")
    zone, rows = zone_of(arguments), _of_each_point(arguments)
    rows = chain([*islice(rows, 1)], rows)  # A refusal must come before the answer begins.
    if arguments.json:
        output.print_json_list(rows)
    elif arguments.csv:
        output.print_csv(sheets.of_consumption(rows, zone))
    else:
        output.print_table(
            (
                "Point",
                "Owner",
                f"From ({zone.key})",
                "To",
                ">Import kWh",
                ">Export kWh",
                "Known as",
            ),
            (
                (
                    row.point,
                    row.owner,
                    *(
                        datetime.fromtimestamp(time, zone).isoformat()
                        for time in (row.start, row.end)
                    ),
                    output.decimal(row.import_mwh, 6),
                    output.decimal(row.export_mwh, 6),
                    _known_as(row),
                )
                for row in rows
            ),
        )


def _of_each_point(arguments: Arguments) -> Iterator[Consumption]:
    points = do(arguments, NamePoints) if arguments.all else [arguments.point]
    with output.progress("Adding up", "points") as progress:
        for done, point in enumerate(points, 1):
            yield from do(arguments, GetConsumption, point=point)
            progress(done, len(points))


def _known_as(energy: Flow | Consumption) -> str:
    return energy.source + ("" if energy.complete or energy.source == "missing" else ", in part")


def _readings(arguments: Arguments) -> None:
    zone, readings = zone_of(arguments), do(arguments, StreamReadings)
    described = (listed.describe() for listed in readings)
    if arguments.json:
        output.print_json_list(described)
    elif arguments.csv:
        output.print_csv(sheets.of_readings(readings, zone))
    else:
        headings = (
            "Time (UTC)",
            ">Sequence",
            ">Import kWh",
            ">Export kWh",
            ">Power W",
            ">Voltage V",
            "Notes",
        )
        output.print_table(headings, map(_row, described))


def _row(reading: dict[str, Any]) -> list[object]:
    notes = ", ".join(reading["flags"] + reading["quality"]).replace("_", " ")
    return [
        output.utc(reading["time"]),
        reading["sequence"],
        output.decimal(reading["import_mwh"], 6),
        output.decimal(reading["export_mwh"], 6),
        output.decimal(reading["power_mw"], 3),
        output.decimal(reading["voltage_mv"], 3),
        notes if reading["billable"] else f"not billable: {notes}",
    ]
