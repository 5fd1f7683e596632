"""gtime ppa"""

from datetime import datetime
from zoneinfo import ZoneInfo

from ..agreements.operations import agreements
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_period,
    add_start,
    add_tariff,
    do,
    zone_of,
)


def register(commands: Commands) -> None:
    group = Commands(commands.listed("ppa"))
    add = group.add("add", "enter an agreement between the owners of a plant and of a point", _add)
    add.add_argument("--plant", required=True, metavar="POINT", help="the seller's plant")
    add.add_argument("--point", required=True, help="the buyer's point")
    add_period(add)
    add_currency(add)
    add_tariff(add)
    amount = add.add_mutually_exclusive_group(required=True)
    amount.add_argument("--share", metavar="PERCENT", help="of the plant's output in each hour")
    amount.add_argument("--monthly-kwh", type=int, metavar="KWH", help="the volume promised")
    add.add_argument("--losses", required=True, choices=("buyer", "seller"), help="who bears them")
    add.add_argument(
        "--shortfall-price",
        default="0",
        metavar="PRICE",
        help="what the seller pays per kWh owed and not delivered (default: 0)",
    )
    end = group.add("end", "end an agreement early", _end)
    add_start(end, None, "when it no longer holds")
    show = group.add("show", "show compliance so far, and every statement", _show)
    for parser in (add, end, show):
        parser.add_argument("name", metavar="NAME", help="the agreement")
    group.add("list", "list the agreements", _list)


def _add(arguments: Arguments) -> None:
    terms = do(arguments, agreements.AddAgreement)
    output.print_result(
        arguments.json, {"name": terms.subject, "seller": terms.seller, "buyer": terms.buyer}
    )


def _end(arguments: Arguments) -> None:
    terms = do(arguments, agreements.EndAgreement, end=arguments.start)
    output.print_result(
        arguments.json, {"name": terms.subject, "end": terms.end}, zone_of(arguments)
    )


def _list(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, agreements.ListAgreements))
    headings = {key: key.title() for key in ("plant", "seller", "point", "buyer")}
    output.print_rows(arguments.json, rows, {"subject": "Name", **headings})


def _show(arguments: Arguments) -> None:
    shown = do(arguments, agreements.ShowAgreement)
    if arguments.json:
        output.print_json(shown)
        return
    zone = ZoneInfo(shown.terms.tariff.zone)
    sums = ("consumed_wh", "owed_wh", "delivered_wh", "lost_wh", "shortfall_wh")
    titles = (f">{output.title(name).replace('Wh', 'kWh')}" for name in sums)
    output.print_table(
        ("Month", "Revision", *titles, f">{shown.terms.currency}", ">Unknown hours"),
        (
            (
                f"{datetime.fromtimestamp(invoice.start, zone):%Y-%m}",
                "so far" if invoice is shown.so_far else invoice.revision,
                *(output.decimal(getattr(invoice, name), 3) for name in sums),
                invoice.total,
                invoice.unknown_hours,
            )
            for invoice in (*shown.statements, shown.so_far)
        ),
    )
