"""gtime grid allocate"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, between

if TYPE_CHECKING:
    from ..grid.allocation.report import Report, Table
    from ..grid.network import Real

_UNASKED_CELLS = 1_000_000
_READABLE = ("loss.p", "cost.participant")
_UNITS = {"loss.p": "MW", "loss.q": "Mvar", "loss.branch": "MW", "cost.use": "MVA"}


def register(group: Commands) -> None:
    parser = group.add("allocate", "share a network's losses, costs and reactive power", _allocate)
    add_network_file(parser)
    parser.add_argument(
        "--table",
        action="append",
        metavar="NAME",
        help="report only this table, such as loss.p, or family, such as reactive; may be repeated",
    )
    parser.add_argument(
        "--generator-fraction",
        type=between(float, 0, 1),
        metavar="F",
        help="the part that generators bear, from 0 to 1 (default: the file's, else 0.5)",
    )
    parser.add_argument("--svg", type=Path, metavar="FILE", help="draw who bears the losses")


def add_network_file(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a JSON case, a MATPOWER case or a CSV of buses"
    )
    parser.add_argument(
        "--lines", type=Path, metavar="FILE", help="the lines, if FILE is the buses"
    )
    parser.add_argument(
        "--base-mva",
        type=between(float, 1e-6, 1e6),
        metavar="MVA",
        help="the base of the tables' per-unit values (default: 100)",
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="of a file that is not Unicode, such as cp1252"
    )


def _allocate(arguments: Arguments) -> None:
    from .. import files
    from ..grid import casefiles
    from ..grid.allocation.report import Report
    from ..grid.case import naming

    case = casefiles.read(arguments.file, arguments.lines, arguments.base_mva, arguments.encoding)
    options = case.options
    if arguments.generator_fraction is not None:
        options = replace(options, generator_fraction=arguments.generator_fraction)
    with naming(str(arguments.file)), output.progress("Allocating", "columns") as progress:
        report = Report(case.operating_point(), options, progress)
        chosen = _choose(report, arguments.table, arguments.json)
        results = {name: (table, table.compute() + 0.0) for name, table in chosen.items()}
        links = report.loss_links() if arguments.svg else []
    if arguments.svg:
        from ..grid import sankey

        files.write(arguments.svg, sankey.draw("Who bears the losses", links, "MW").encode())
    (_print_json if arguments.json else _print_tables)(results)


def _choose(report: "Report", asked: list[str] | None, as_json: bool) -> dict[str, "Table"]:
    from ..grid.allocation.report import MAX_CELLS

    tables = report.tables()
    if not asked and not as_json:
        output.note(f"Choose with --table from: {', '.join(tables)}.")
        return {name: tables[name] for name in _READABLE if name in tables}
    if not asked:
        if large := [name for name in tables if report.cells_needed(name) > _UNASKED_CELLS]:
            output.note(f"Left out for their size: {', '.join(large)}. Ask with --table.")
        return {name: table for name, table in tables.items() if name not in large}
    chosen = {}
    for wanted in asked:
        names = [name for name in tables if wanted in (name, name.partition(".")[0])]
        if not names:
            raise InputError(
                f"This case has no table {wanted[:40]!r}. It has {', '.join(tables)}. "
                "Tables of costs need each line's cost_per_h."
            )
        for name in names:
            if (cells := report.cells_needed(name)) > MAX_CELLS:
                raise InputError(
                    f"{name} takes {cells:,} cells, and the limit is {MAX_CELLS:,}. "
                    "loss.p, loss.q and cost.participant work at any size."
                )
            chosen[name] = tables[name]
    return chosen


def _print_json(results: dict[str, tuple["Table", "Real"]]) -> None:
    """Write a row at a time, since a table as objects takes many times its memory as an array."""
    print("{", end="")
    for count, (name, (table, values)) in enumerate(results.items()):
        print(f"{',' if count else ''}\n  {json.dumps(name)}: {{", end="")
        for number, (row, cells) in enumerate(zip(table.rows, values, strict=True)):
            named = json.dumps(dict(zip(table.columns, cells.tolist(), strict=True)))
            print(f"{',' if number else ''}\n    {json.dumps(row)}: {named}", end="")
        print("\n  }", end="")
    print("\n}")


def _print_tables(results: dict[str, tuple["Table", "Real"]]) -> None:
    for count, (name, (table, values)) in enumerate(results.items()):
        unit = "Mvar" if name.startswith("reactive.") else _UNITS.get(name)
        places = 4 if abs(values).max(initial=0) >= 0.1 else 8
        rows = list(zip(table.rows, values, strict=True))
        if name in ("loss.p", "loss.q", "cost.participant"):
            rows.append(("Sum", values.sum(axis=0)))
        print(end="\n" if count else "")
        output.print_table(
            [f"{name} ({unit})" if unit else name, *(f">{column}" for column in table.columns)],
            ([row, *(f"{cell:z.{places}f}" for cell in cells)] for row, cells in rows),
        )
