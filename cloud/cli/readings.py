"""gtime readings"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from . import output
from .arguments import Arguments, Commands, ledger_of

if TYPE_CHECKING:
    from ..ledger.readings import Listed

_MEASURES = ("power_mw", "apparent_mva", "voltage_mv", "current_ma", "frequency_mhz")


def register(commands: Commands) -> None:
    parser = commands.add("readings", "list a metering point's readings", _readings)
    parser.add_argument("point", metavar="POINT", help="a point from `gtime device list`")


def _readings(arguments: Arguments) -> None:
    from ..ledger import readings

    with ledger_of(arguments) as ledger:
        described = map(_describe, readings.of_point(ledger.connection, arguments.point))
        if arguments.json:
            output.print_json_list(described)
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


def _describe(listed: "Listed") -> dict[str, Any]:
    from ..ledger import plausibility, rows

    reading = listed.reading
    return {
        "time": listed.time,
        "import_mwh": reading.import_mwh,
        "export_mwh": reading.export_mwh,
        "billable": not reading.flags,
        "flags": plausibility.names(reading.flags),
        "quality": rows.quality_names(reading.quality),
        "interval": listed.interval and asdict(listed.interval),
        "device_id": listed.device_id.hex(),
        "sequence": listed.sequence,
        **{name: getattr(reading, name) for name in _MEASURES},
    }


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
