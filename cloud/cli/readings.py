"""gtime readings, gtime energy"""

from typing import Any

from . import output
from .arguments import Arguments, Commands, add_period, add_point, ledger_of, period_of

_STEPS = ("minute", "quarter", "hour", "day", "month")
_WEEK_S = 7 * 86_400


def register(commands: Commands) -> None:
    readings = commands.add("readings", "list a metering point's signed readings", _readings)
    energy = commands.add("energy", "show a point's energy by local day, hour or month", _energy)
    energy.add_argument("--by", choices=_STEPS, default="day", help="the interval (default: day)")
    add_period(energy, "the last week with data")
    for parser in (readings, energy):
        add_point(parser)
        parser.add_argument("--csv", action="store_true", help="write CSV")


def _energy(arguments: Arguments) -> None:
    from ..inputs import times
    from ..ledger import energy, points, sheets
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        past, point = Past(ledger.connection), arguments.point
        points.require(ledger.connection, point)
        zone = points.zone(past)
        start, end = period_of(arguments, zone)
        end = end or energy.known_until(past, point) or int(ledger.now())
        edges = times.edges(start or end - _WEEK_S, end, arguments.by, zone)
        flows = energy.of_point(past, point, edges)
    if arguments.json:
        output.print_json_list(flow.describe() for flow in flows)
    elif arguments.csv:
        output.print_csv(sheets.of_energy(point, flows, zone))
    else:
        output.print_table(
            (f"From ({zone.key})", ">Import kWh", ">Export kWh", "Known as"),
            (
                (
                    times.iso(flow.taken.start, zone),
                    *(output.decimal(flow.taken.mwh, 6), output.decimal(flow.given.mwh, 6)),
                    flow.source
                    + ("" if flow.complete or flow.source == "missing" else ", in part"),
                )
                for flow in flows
            ),
        )


def _readings(arguments: Arguments) -> None:
    from ..ledger import points, readings, sheets
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        zone = points.zone(Past(ledger.connection))
        found = readings.of_point(ledger.connection, arguments.point)
        described = (listed.describe() for listed in found)
        if arguments.json:
            output.print_json_list(described)
        elif arguments.csv:
            output.print_csv(sheets.of_readings(found, zone))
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
