"""gtime quality"""

from datetime import datetime
from zoneinfo import ZoneInfo

from ..backoffice.operations.quality import GetQuality
from ..backoffice.rules.quality import Finding, Quality, Shares
from . import changes, output
from .arguments import Arguments, Commands, add_period, do, zone_of

_MARKS = {"signed": "#", "corrected": "c", "imported": "i", "estimated": "e"}
_BAR = 20


def register(commands: Commands) -> None:
    add_period(commands.listed("quality", _quality), "the start of last month")


def _quality(arguments: Arguments) -> None:
    found, zone = do(arguments, GetQuality).items, zone_of(arguments)
    changes.note_edition(arguments)
    if arguments.json:
        output.print_json_list(found)
        return
    if not found:
        print("There is no point yet.")
        return
    start, end = _local(found[0].start, zone), _local(found[0].end, zone)
    print(f"In kWh, from {start} to {end} in {zone.key}\n")
    output.print_table(
        (
            "Point",
            "Way",
            ">Signed",
            ">Estimated",
            ">Imported",
            ">Corrected",
            ">Unbilled",
            "Known as",
        ),
        (row for quality in found for row in _rows(quality)),
    )
    for quality in found:
        for finding in quality.findings:
            print(f"\n{output.cell(quality.point)}: {_sentence(finding, zone)}\n  {finding.cure}")


def _rows(quality: Quality) -> list[list[object]]:
    """Export is left out where there is none."""
    ways = {"import": quality.import_mwh}
    if quality.export_mwh and any(vars(quality.export_mwh).values()):
        ways["export"] = quality.export_mwh
    return [[quality.point, way, *_cells(shares)] for way, shares in ways.items()]


def _cells(shares: Shares | None) -> list[str]:
    if shares is None:
        return ["-", "-", "-", "-", "unknown", ""]
    figures = [_kwh(mwh) or "unknown" for mwh in vars(shares).values()]
    known = {mark: getattr(shares, name) for name, mark in _MARKS.items()}
    total = max(sum(known.values()), 1)
    return [*figures, "".join(mark * -(-_BAR * mwh // total) for mark, mwh in known.items())]


def _sentence(finding: Finding, zone: ZoneInfo) -> str:
    ways = {"in": finding.import_mwh, "out": finding.export_mwh}
    energy = "".join(f", {_kwh(mwh)} kWh {way}" for way, mwh in ways.items() if mwh)
    hours = f"{output.decimal(finding.seconds * 100 // 3600, 2)} h"
    period = f"between {_local(finding.start, zone)} and {_local(finding.end, zone)}"
    return f"{finding.kind}, {hours} {period}{energy}: {output.cell(finding.why)}."


def _kwh(mwh: int | None) -> str | None:
    return None if mwh is None else output.decimal(mwh // 1000, 3)


def _local(time: int, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M}"
