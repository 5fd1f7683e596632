"""gtime import"""

from dataclasses import fields
from pathlib import Path
from typing import Any

from ..inputs.text import read_bytes
from ..meterfiles.options import CHOICES, MAX_BYTES, Options
from ..metering.operations.importing import ImportFile
from . import output
from .arguments import Arguments, Commands, do

_SLOW_BYTES = 2**20
_HINTS = {
    "encoding": ("NAME", "the text's encoding, such as cp1250"),
    "sheet": ("NAME", "the sheet of a workbook"),
    "time_column": ("NAME", "the column of times"),
    "date_order": (None, "the order of day, month and year"),
    "stamp": (None, "which end of its interval a time marks"),
    "import_column": ("NAME", "the column or label of energy taken; A+B adds two"),
    "export_column": ("NAME", "the column or label of energy given; A+B adds two"),
    "decimal_mark": (None, "the mark before a fraction"),
    "unit": (None, "the values' unit; one of power means the interval's mean"),
    "values": (None, "energy in each interval, or readings of a running register"),
}


def register(commands: Commands) -> None:
    parser = commands.listed("import", _import)
    parser.add_argument("file", type=Path, metavar="FILE", help="CSV, xlsx, JSON or NEM12")
    parser.add_argument("--point", required=True, help="the metering point, which may be new")
    parser.add_argument(
        "--timezone", metavar="ZONE", help="the zone of local times (default: the site's)"
    )
    parser.add_argument("--dry-run", action="store_true", help="report, and store nothing")
    parser.add_argument(
        "--replace", action="store_true", help="supersede imported intervals that differ"
    )
    hints = parser.add_argument_group("where the file does not show it")
    for name, (metavar, summary) in _HINTS.items():
        flag = f"--{name.replace('_', '-')}"
        hints.add_argument(flag, metavar=metavar, choices=CHOICES.get(name), help=summary)


def _import(arguments: Arguments) -> None:
    options = Options(**{field.name: getattr(arguments, field.name) for field in fields(Options)})
    data = read_bytes(arguments.file, MAX_BYTES)
    if len(data) > _SLOW_BYTES:
        output.note(f"Reading {len(data) / 2**20:.1f} MiB")
    report = do(arguments, ImportFile, file_name=arguments.file.name, data=data, options=options)
    if arguments.json:
        output.print_json(report)
    else:
        _print(report)


def _print(report: dict[str, Any]) -> None:
    from_file = {"import": "import_from", "export": "export_from"}
    shown = {from_file.get(name, name): value for name, value in report["understood"].items()}
    shown["period"] = f"{report['start']} to {report['end']}"
    shown["intervals"] = f"{report['intervals']:,}, of which {report['new_intervals']:,} are new"
    for direction in from_file:
        if (wh := report[f"{direction}_wh"]) is not None:
            shown[direction] = f"{output.decimal(round(wh), 3)} kWh"
    output.print_result(False, shown)
    for warning in report["warnings"]:
        output.note(f"Warning: {warning}")
    if report["dry_run"]:
        output.note("Dry run: nothing was stored.")
