"""gtime snapshot"""

from ..origin.operations import snapshots
from . import output
from .arguments import Arguments, Commands, add_period, do, zone_of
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
    group = Commands(commands.listed("snapshot"))
    add = group.add("add", "check the mean flows of a period, and enter them", _add)
    add_flows(add)
    add_period(add)
    group.add("list", "list the snapshots in the order in which they were entered", _list)


def _add(arguments: Arguments) -> None:
    flows, file_hash = inputs_of(arguments)
    entered = do(arguments, snapshots.AddSnapshot, flows=flows, file_hash=file_hash)
    output.print_result(arguments.json, vars(entered), zone_of(arguments))


def _list(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, snapshots.ListSnapshots))
    output.print_rows(arguments.json, rows, _HEADINGS, zone_of(arguments))
