"""gtime coverage, gtime label"""

from dataclasses import asdict
from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import Arguments, Commands, add_period, add_point, ledger_of, period_of

_DETAILS = ("plants", "amounts", "period", "grid_mix")


def register(commands: Commands) -> None:
    coverage = commands.add("coverage", "show where a point's energy came from", _coverage)
    add_period(coverage, "the last week")
    group = commands.group("label", "publish a period's origin behind a QR code")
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
    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import coverage

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        points.require(ledger.connection, arguments.point)
        start, end = period_of(arguments, points.zone(past))
        end = end or int(ledger.now()) // 3600 * 3600
        found = coverage.of_point(past, arguments.point, start or end - 7 * 86_400, end)
    totals = found.totals()
    if arguments.json:
        output.print_json(totals | asdict(found))
        return
    mix = [f"{name} {output.percent(ppm)}" for name, ppm in found.grid_mix_ppm.items()]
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
            for s in found.sources
        ),
    )


def _add(arguments: Arguments) -> None:
    from .. import files
    from ..ledger import points
    from ..origin import labels

    if not arguments.url.startswith(("http://", "https://")) or len(arguments.url) > 200:
        raise InputError("--url must look like https://meters.example.org.")
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        start, end = period_of(arguments, points.zone(writer.past()))
        period = (start or 0, end or 0)
        label = labels.create(writer, arguments.point, period, arguments.title, arguments.show)
        if arguments.svg:
            files.write(arguments.svg, labels.qr_svg(arguments.url, label))
    result = {"id": label.subject, "url": labels.address(arguments.url, label)}
    output.print_result(arguments.json, result)


def _withdraw(arguments: Arguments) -> None:
    from ..origin import labels

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        label = labels.find(writer.past(), arguments.id)
        if label is None:
            raise InputError(f"There is no label {arguments.id!r}.")
        labels.withdraw(writer, label)
    output.print_result(
        arguments.json, {"id": label.subject, "title": label.title, "withdrawn": True}
    )
