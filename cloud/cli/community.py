"""gtime community"""

from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

from ..community.operations import members, running
from . import output
from .arguments import Arguments, Commands, add_currency, add_point, add_start, add_tariff, do

_KINDS = ("retail", "feed-in")


def register(commands: Commands) -> None:
    group = Commands(commands.listed("community"))
    add = group.add("add", "found a community, or change its rules from a month on", _add)
    add.add_argument(
        "--commission", default="0", metavar="PERCENT", help="on the seller's price (default: 0)"
    )
    add.add_argument(
        "--network-charge", default="0", metavar="PRICE", help="per local kWh (default: 0)"
    )
    add.add_argument(
        "--minutes",
        type=int,
        choices=(15, 30, 60),
        default=15,
        help="of each trading interval (default: 15)",
    )
    add.add_argument(
        "--price-rule",
        choices=("midpoint", "crossing"),
        default="midpoint",
        help="whether only filled orders set the price, or all (default: midpoint)",
    )
    add.add_argument(
        "--bill-imported", action="store_true", help="use imported files where no reading is signed"
    )
    tariff = group.add("tariff", "set a flat or time-of-use price of the grid", _tariff)
    add_tariff(tariff)
    series = group.add("series", "set the grid's prices from a file", _series)
    join = group.add("join", "make a point's owner a member", _join)
    leave = group.add("leave", "end a point's membership", _leave)
    limits = group.add(
        "limits", "set a member's standing limits; one left out is the grid's price", _limits
    )
    limits.add_argument(
        "--max-buy", metavar="PRICE", help="the most to pay per kWh, all charges included"
    )
    limits.add_argument("--min-sell", metavar="PRICE", help="the least to take per kWh")
    listing = group.add("statements", "list the members' statements, newest first", _statements)
    listing.add_argument("--account", metavar="ACCOUNT", help="only this one's")
    for parser in (add, tariff, series, join, leave, limits, listing):
        parser.add_argument("name", metavar="NAME", help="the community")
    for parser in (tariff, series):
        parser.add_argument("kind", choices=_KINDS, help="what the grid charges, or what it pays")
    series.add_argument(
        "file", type=Path, metavar="FILE", help="CSV with `time` and `price` per kWh"
    )
    for parser in (add, tariff, series):
        add_currency(parser)
    for parser in (join, leave, limits):
        add_point(parser)
    add_start(add, "this month", "the first month, such as 2026-03")
    for parser in (tariff, join, leave):
        add_start(parser, "now")
    group.add("list", "list the communities", _list)
    group.add("settle", "clear intervals and settle past months now, as `gtime up` does", _settle)
    argument_parser = group.add(
        "itemise", "write a statement as CSV, interval by interval", _itemise
    )
    argument_parser.add_argument(
        "id", type=int, metavar="ID", help="from `gtime community statements`"
    )


def _add(arguments: Arguments) -> None:
    rules = do(arguments, running.SetRules)
    output.print_result(
        arguments.json, {"name": rules.subject, "start": rules.start}, ZoneInfo(rules.zone)
    )


def _tariff(arguments: Arguments) -> None:
    prices = do(arguments, running.SetGridTariff)
    assert prices.tariff is not None
    result = {
        "community": prices.subject,
        "kind": prices.kind,
        "price": prices.tariff.price,
        "start": prices.start,
    }
    output.print_result(arguments.json, result, ZoneInfo(prices.tariff.zone))


def _series(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, running.ImportGridPrices)))


def _join(arguments: Arguments) -> None:
    joined = do(arguments, running.Join)
    output.print_result(arguments.json, {"point": joined.point, "account": joined.account})


def _leave(arguments: Arguments) -> None:
    do(arguments, running.Leave, end=arguments.start)
    output.print_result(arguments.json, {"point": arguments.point, "left": True})


def _limits(arguments: Arguments) -> None:
    do(arguments, members.SetLimits, community=arguments.name)
    wishes = {"max_buy": arguments.max_buy, "min_sell": arguments.min_sell}
    output.print_result(arguments.json, {"point": arguments.point, **wishes})


def _list(arguments: Arguments) -> None:
    communities = do(arguments, running.ListCommunities)
    rows = (vars(community.rules) | {"members": community.points} for community in communities)
    headings = {"subject": "Name", "currency": "Currency", "members": "Members"}
    output.print_rows(arguments.json, rows, headings)


def _settle(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, running.Settle)))


def _statements(arguments: Arguments) -> None:
    zone = ZoneInfo(do(arguments, members.GetRules, community=arguments.name).zone)
    listed = do(arguments, members.ListStatements, community=arguments.name).items
    headings = {
        "id": ">Id",
        "month": "Month",
        "account": "Account",
        "point": "Point",
        "revision": ">Revision",
        "amount": ">Amount",
        "difference": ">Difference",
        "grid_only_amount": ">Grid only",
        "provisional": "Provisional",
        "imported_intervals": ">Imported intervals",
    }
    rows = (
        row | {"month": f"{datetime.fromtimestamp(row['start'], zone):%Y-%m}"} for row in listed
    )
    output.print_rows(arguments.json, rows, headings)


def _itemise(arguments: Arguments) -> None:
    output.print_csv(do(arguments, members.ItemiseStatement))
