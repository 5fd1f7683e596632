"""gtime snapshot"""

from typing import TYPE_CHECKING

from . import output
from .arguments import Arguments, Commands, ledger_of
from .grid import add_flows, inputs_of

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

_HEADINGS = {
    "entry": ">Entry",
    "from": "From",
    "to": "To",
    "buses": ">Buses",
    "lines": ">Lines",
    "file_hash": "SHA-256 of the file",
}


def register(commands: Commands) -> None:
    group = commands.group("snapshot", "keep the grid operator's flows in the ledger")
    add = group.add("add", "check the mean flows of a period, and enter them", _add)
    add_flows(add)
    add.add_argument(
        "--from",
        dest="start",
        required=True,
        metavar="TIME",
        help="such as 2026-03-01T14:00, in the site's zone",
    )
    add.add_argument(
        "--to", dest="end", required=True, metavar="TIME", help="the end, itself not included"
    )
    group.add("list", "list the snapshots in the order in which they were entered", _list)


def _add(arguments: Arguments) -> None:
    from ..inputs import times
    from ..ledger import points
    from ..origin import snapshots

    inputs, file_hash = inputs_of(arguments)
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        zone = points.zone(writer.past())
        start, end = times.instant(arguments.start, zone), times.instant(arguments.end, zone)
        entered = snapshots.enter(writer, inputs, start, end, file_hash)
    output.print_result(arguments.json, _period(arguments, start, end, zone) | {"entered": entered})


def _list(arguments: Arguments) -> None:
    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import snapshots

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        zone = points.zone(past)
        rows = (
            {
                "entry": found.position,
                **_period(arguments, found.filing.start, found.filing.end, zone),
                "buses": len(found.filing.buses),
                "lines": len(found.filing.line_from),
                "file_hash": found.filing.file_hash.hex(),
            }
            for found in snapshots.each(past)
        )
        output.print_rows(arguments.json, rows, _HEADINGS)


def _period(arguments: Arguments, start: int, end: int, zone: "ZoneInfo") -> dict[str, object]:
    from ..inputs.times import iso

    if arguments.json:
        return {"from": start, "to": end}
    return {"from": iso(start, zone), "to": iso(end, zone)}
