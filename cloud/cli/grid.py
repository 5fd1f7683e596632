"""gtime grid"""

import argparse
import json
from collections.abc import Mapping
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from . import allocate, output
from .arguments import Arguments, Commands, between

if TYPE_CHECKING:
    from ..inputs.document import Node

_WITH_ORIGIN = ("gross", "net", "average", "commons")
_ROWS_AT_A_TIME = 100


def register(commands: Commands) -> None:
    group = Commands(commands.listed("grid"))
    trace = group.add("trace", "trace power from sources to loads, and share the losses", _trace)
    add_flows(trace)
    trace.add_argument(
        "--method",
        choices=(*_WITH_ORIGIN, "postage_stamp", "supply_chain"),
        default="gross",
        help="how losses are shared (default: gross, in which loads bear them)",
    )
    trace.add_argument("--source", metavar="ID", help="follow only the plant at this bus")
    trace.add_argument("--svg", type=Path, metavar="FILE", help="also draw a Sankey diagram")
    allocate.register(group)


def add_flows(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="JSON, a MATPOWER case, or a CSV table of buses"
    )
    parser.add_argument(
        "--lines", type=Path, metavar="FILE", help="the lines, if FILE is the buses"
    )
    parser.add_argument(
        "--tolerance-mw",
        type=between(float, 0, 1e6),
        metavar="MW",
        help="how far a bus may be out of balance (default: the file's, else 0.05)",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1252"
    )


def inputs_of(arguments: Arguments) -> tuple["Node", bytes]:
    """Return what `add_flows` names, and its hash."""
    from ..grid import flowfiles

    inputs, file_hash = flowfiles.read(arguments.file, arguments.lines, arguments.encoding)
    return flowfiles.with_tolerance(inputs, arguments.tolerance_mw), file_hash


def _trace(arguments: Arguments) -> None:
    from .. import files
    from ..grid import sankey
    from ..grid.tracing import views
    from ..grid.tracing.network import TracingError

    if arguments.source is not None and arguments.method not in _WITH_ORIGIN:
        raise InputError(f"{arguments.method} follows no source of a network. Leave out --source.")
    if arguments.svg and arguments.svg.resolve() in (
        path.resolve() for path in (arguments.file, arguments.lines) if path
    ):
        raise InputError(f"{arguments.svg} is an input. Give --svg another name.")
    try:
        results = _results(arguments)
    except TracingError as error:
        if arguments.json:
            output.print_json({"error": error.code, "message": str(error)})
        raise
    if arguments.svg:
        title = f"{arguments.file.name}: {arguments.method.replace('_', ' ')}"
        drawing = sankey.draw(title, views.links(results, arguments.source), "MW")
        files.write(arguments.svg, drawing.encode())
    if arguments.json:
        _print_json(results)
        return
    for number, sheet in enumerate(views.sheets(results, arguments.source)):
        print(end="\n" if number else "")
        output.print_table(sheet.headings, sheet.rows)


def _results(arguments: Arguments) -> dict[str, Any]:
    from ..grid import flowfiles
    from ..grid.tracing import methods, supply_chain

    inputs, _ = inputs_of(arguments)
    if arguments.method == "supply_chain":
        return supply_chain.study(inputs)
    if inputs.get("customers_mw"):
        raise inputs.refusal("is a supply chain. Add --method supply_chain")
    flows = flowfiles.flows(inputs)
    with output.progress("Tracing", "sources") as progress:
        return methods.trace(flows, arguments.method, arguments.source, progress)


def _print_json(results: Mapping[str, Any]) -> None:
    """Write a few rows at a time: a large network's tables have millions of entries."""
    encode = json.JSONEncoder(allow_nan=False, default=float).encode
    total = sum(len(value) for value in results.values() if isinstance(value, Mapping))
    done = 0
    with output.progress("Writing", "rows") as progress:
        for number, (key, value) in enumerate(results.items()):
            print(f"{',' if number else '{'}\n  {encode(key)}: ", end="")
            if not isinstance(value, Mapping):
                print(encode(value), end="")
                continue
            rows, separator = iter(value.items()), ""
            print("{", end="")
            while batch := dict(islice(rows, _ROWS_AT_A_TIME)):
                print(separator, encode(batch)[1:-1], sep="", end="")
                separator, done = ", ", done + len(batch)
                progress(done, total)
            print("}", end="")
    print("\n}")
