"""The options of `gtime flash` that concern kits."""

import argparse
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..fleet import kits
from . import output
from .arguments import Arguments, between


def add_options(flash: argparse.ArgumentParser) -> None:
    group = flash.add_argument_group("kits")
    group.add_argument("--kit", choices=kits.KITS, help="a ready-made build, in place of settings")
    group.add_argument(
        "--list-kits", action="store_true", help="say what each kit is for, and flash nothing"
    )
    group.add_argument(
        "--wiring",
        type=Path,
        metavar="FILE",
        help="draw the kit's wiring and parts as SVG, and flash nothing",
    )
    group.add_argument(
        "--amperes",
        type=between(float, 6, 32),
        metavar="A",
        help=f"a charger kit's rating (default: {kits.USUAL_AMPERES})",
    )


def settings_of(arguments: Arguments) -> dict[str, Any]:
    if arguments.settings or arguments.pin is not None:
        raise InputError("A kit has its own settings and pins. Leave --settings and --pin out.")
    role = kits.KITS[arguments.kit].role
    if arguments.role not in (None, role):
        raise InputError(f"The kit {arguments.kit} has the role {role}. Leave --role out.")
    choices = kits.Choices(
        arguments.point or arguments.name,
        arguments.clamp,
        arguments.burden_ohm,
        arguments.volts,
        arguments.amperes,
    )
    return kits.settings(arguments.kit, arguments.board, choices)


def list_kits(arguments: Arguments) -> None:
    rows = [
        {"kit": name, "summary": kit.summary, "uses": kit.uses, "boards": kits.boards_for(name)}
        for name, kit in kits.KITS.items()
        if arguments.board in (None, *kits.boards_for(name))
    ]
    headings = {"kit": "Kit", "summary": "What", "uses": "Good for", "boards": "Boards"}
    output.print_rows(arguments.json, rows, headings)
    output.note("A clamp is not legal for trade. Calibrate it before you share costs by it.")


def draw_wiring(arguments: Arguments) -> None:
    from .. import files
    from ..fleet import sheets

    board, settings = arguments.board, settings_of(arguments)
    files.write(arguments.wiring, sheets.draw(arguments.kit, board, settings).encode())
    rows = ({"count": count, "part": part} for count, part in sheets.parts(board, settings))
    output.print_rows(arguments.json, rows, {"count": ">Count", "part": "Part"})
