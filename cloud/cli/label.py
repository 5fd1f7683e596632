"""gtime coverage, gtime label"""

from contextlib import nullcontext
from pathlib import Path

from .. import files
from ..errors import InputError
from ..origin import qr
from ..origin.operations import labels
from . import output
from .arguments import Arguments, Commands, add_period, add_point, do

_DETAILS = ("plants", "amounts", "period", "grid_mix")


def register(commands: Commands) -> None:
    coverage = commands.listed("coverage", _coverage)
    add_period(coverage, "the last week")
    group = Commands(commands.listed("label"))
    add = group.add("add", "label whole hours or a charging session", _add)
    add.add_argument("--title", required=True, help="the product or the journey")
    add_period(add)
    add.add_argument(
        "--show",
        action="append",
        default=[],
        choices=_DETAILS,
        help="reveal more than the title, the technologies and the share; may be repeated",
    )
    add.add_argument("--url", required=True, help="where the public reaches the pages")
    add.add_argument("--svg", type=Path, metavar="FILE", help="draw the QR code")
    for parser in (coverage, add):
        add_point(parser)
    withdraw = group.add("withdraw", "close a label's page", _withdraw)
    withdraw.add_argument("id", metavar="ID", help="the end of its URL")


def _coverage(arguments: Arguments) -> None:
    covered = do(arguments, labels.GetCoverage)
    totals = covered.totals()
    if arguments.json:
        output.print_json(totals | vars(covered))
        return
    mix = [f"{name} {output.percent(ppm)}" for name, ppm in covered.grid_mix_ppm.items()]
    output.print_fields(
        {
            "Consumed kWh": output.decimal(totals["consumed_wh"], 3),
            "Contracted coverage": output.percent(totals["covered_ppm"]),
            "Unknown hours": totals["unknown_hours"],
            "Grid mix, not to be added": mix,
        }
    )
    print()
    output.print_table(
        ("Plant", "Technology", ">Injected Wh", ">Lost Wh", ">Consumed Wh", ">Avoided g CO2"),
        (
            (s.plant, s.technology, s.covered_wh + s.lost_wh, s.lost_wh, s.covered_wh, s.avoided_g)
            for s in covered.sources
        ),
    )


def _add(arguments: Arguments) -> None:
    if not arguments.url.startswith(("http://", "https://")) or len(arguments.url) > 200:
        raise InputError("--url must look like https://meters.example.org.")
    # The file is opened first, so that no label is published whose code cannot be written.
    with files.writing(arguments.svg) if arguments.svg else nullcontext() as image:
        label = do(arguments, labels.AddLabel, shows=arguments.show)
        if image:
            image.write(qr.svg(arguments.url, label))
    output.print_result(
        arguments.json, {"id": label.subject, "url": qr.address(arguments.url, label)}
    )


def _withdraw(arguments: Arguments) -> None:
    label = do(arguments, labels.WithdrawLabel)
    output.print_result(
        arguments.json, {"id": label.subject, "title": label.title, "withdrawn": True}
    )
