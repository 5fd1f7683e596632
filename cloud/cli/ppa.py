"""gtime ppa"""

from datetime import datetime
from zoneinfo import ZoneInfo

from ..agreements.operations import agreements
from ..inputs import tariffs
from ..records.filings.origin import Agreement
from . import changes, output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_period,
    add_start,
    add_tariff,
    add_tariff_changes,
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
    show = group.add("show", "show compliance so far, and the statements", _show)
    show.add_argument("--all", action="store_true", help="also revisions that have been replaced")
    amend = group.add(
        "amend", "change prices from a date on, and reissue what that changes", _amend
    )
    add_start(amend, None)
    add_tariff_changes(amend)
    amend.add_argument("--shortfall-price", metavar="PRICE", help="per kWh owed and not delivered")
    amend.add_argument("--reason", required=True, metavar="TEXT", help="both parties see it")
    for parser in (add, end, show, amend):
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


def _amend(arguments: Arguments) -> None:
    amended, zone = do(arguments, agreements.AmendAgreement), zone_of(arguments)
    result = {"name": amended.terms.subject, "start": amended.start, **_prices(amended.terms)}
    if arguments.json:
        output.print_json(result | {"changes": amended.changes})
    else:
        output.print_result(False, result, zone)
        changes.print_documents(amended.changes, zone)


def _prices(terms: Agreement) -> dict[str, object]:
    bands = tariffs.bands_as_typed(terms.tariff)
    return {"price": terms.tariff.price, "bands": bands, "shortfall_price": terms.shortfall_price}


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
    output.print_result(False, _prices(shown.terms))
    for amendment in shown.amendments:
        since = datetime.fromtimestamp(amendment.start, zone).isoformat()
        print(f"Amended from {since} by {amendment.entered_by}: {output.cell(amendment.reason)}")
    print()
    sums = ("consumed_wh", "owed_wh", "delivered_wh", "lost_wh", "shortfall_wh")
    titles = (f">{output.title(name).replace('Wh', 'kWh')}" for name in sums)
    money = (f">Buyer owes, {shown.terms.currency}", ">Difference")
    output.print_table(
        ("Month", "Revision", *titles, *money, ">Unknown hours"),
        (
            (
                f"{datetime.fromtimestamp(month.start, zone):%Y-%m}",
                "so far"
                if month is shown.so_far
                else f"{month.revision}{', replaced' if month.superseded_by else ''}",
                *(output.decimal(getattr(month, name), 3) or "unknown" for name in sums),
                month.total or "unknown",
                month.difference if month.revision > 1 else None,
                month.unknown_hours,
            )
            for month in (*shown.statements, shown.so_far)
        ),
    )
