"""gtime readings, gtime energy"""

from datetime import datetime
from typing import Any

from ..metering import sheets
from ..metering.operations.readings import GetEnergy, StreamReadings
from . import output
from .arguments import Arguments, Commands, add_period, add_point, do, zone_of

_STEPS = ("minute", "quarter", "hour", "day", "month")


def register(commands: Commands) -> None:
    readings = commands.listed("readings", _readings)
    energy = commands.listed("energy", _energy)
    energy.add_argument("--by", choices=_STEPS, default="day", help="the interval (default: day)")
    add_period(energy, "the last week with data")
    for parser in (readings, energy):
        add_point(parser)
        parser.add_argument("--csv", action="store_true", help="write CSV")


def _energy(arguments: Arguments) -> None:
    flows, zone = do(arguments, GetEnergy, end=arguments.end or None), zone_of(arguments)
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
                    flow.source
                    + ("" if flow.complete or flow.source == "missing" else ", in part"),
                )
                for flow in flows
            ),
        )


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
