"""gtime snapshot"""

from . import output
from .arguments import Arguments, Commands, add_period, ledger_of
from .grid import add_flows, inputs_of

_HEADINGS = {
    "id": ">Id",
    "start": "From",
    "end": "To",
    "buses": ">Buses",
    "lines": ">Lines",
    "sha256": "SHA-256 of the file",
}


def register(commands: Commands) -> None:
    group = commands.group("snapshot", "keep the grid operator's flows in the ledger")
    add = group.add("add", "check the mean flows of a period, and enter them", _add)
    add_flows(add)
    add_period(add)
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
    output.print_result(arguments.json, {"start": start, "end": end, "entered": entered}, zone)


def _list(arguments: Arguments) -> None:
    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import snapshots

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        zone = points.zone(past)
        rows = (
            {
                "id": found.position,
                "start": found.filing.start,
                "end": found.filing.end,
                "buses": len(found.filing.buses),
                "lines": len(found.filing.line_from),
                "sha256": found.filing.file_hash.hex(),
            }
            for found in snapshots.each(past)
        )
        output.print_rows(arguments.json, rows, _HEADINGS, zone)
