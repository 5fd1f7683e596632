"""gtime community"""

import argparse
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from ..community.operations import members, running, statements, terms
from ..community.rules.grid_prices import Stretch
from ..inputs import tariffs
from ..records.filings import FOREVER
from ..records.filings.community import CommunityV2
from . import changes, output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_point,
    add_start,
    add_tariff_changes,
    do,
    zone_of,
)

_KINDS = ("retail", "feed-in")
_LIMITS = ("max_buy", "min_sell")
_GRID = "grid"


def _add_rules(add: argparse.ArgumentParser) -> None:
    add_currency(add, required=False)
    add.add_argument("--commission", metavar="PERCENT", help="on the seller's price (at first 0)")
    add.add_argument("--network-charge", metavar="PRICE", help="per local kWh (at first 0)")
    add.add_argument(
        "--minutes", type=int, choices=(15, 30, 60), help="of each trading interval (at first 15)"
    )
    add.add_argument(
        "--price-rule",
        choices=("midpoint", "crossing"),
        help="whether only filled orders set the price, or all (at first midpoint)",
    )
    add.add_argument(
        "--bill-imported",
        action=argparse.BooleanOptionalAction,
        help="use imported files where no reading is signed",
    )
    add.add_argument(
        "--suppliers",
        choices=("own", "community"),
        help="whether members pay their own suppliers for the grid's energy (at first own)",
    )
    add.add_argument(
        "--network-billed",
        choices=("community", "elsewhere"),
        help="who collects the network charge (at first community)",
    )


def register(commands: Commands) -> None:
    group = Commands(commands.listed("community"))
    add = group.add("add", "found a community, or change some of its rules from a month on", _add)
    _add_rules(add)
    show = group.add("show", "show a community's rules, and the grid's prices", _show)
    tariff = group.add("tariff", "set a flat or time-of-use price of the grid", _tariff)
    add_tariff_changes(tariff, needs_price=True)
    tariff.add_argument(
        "--to", dest="end", metavar="DATE", help="its end (default: where later prices begin)"
    )
    series = group.add("series", "set the grid's prices from a file", _series)
    join = group.add("join", "make a point's owner a member", _join)
    leave = group.add("leave", "end a point's membership", _leave)
    limits = group.add(
        "limits", "set a member's standing limits; with neither, both are the grid's", _limits
    )
    limits.add_argument(
        "--max-buy",
        metavar="PRICE",
        help="the most to pay per kWh, all charges included; or `grid`",
    )
    limits.add_argument("--min-sell", metavar="PRICE", help="the least to take per kWh; or `grid`")
    listing = group.add("statements", "list the members' statements, newest first", _statements)
    listing.add_argument("--account", metavar="ACCOUNT", help="only this one's")
    listing.add_argument(
        "--all", action="store_true", help="also revisions that have been replaced"
    )
    for parser in (add, show, tariff, series, join, leave, limits, listing):
        parser.add_argument("name", metavar="NAME", help="the community")
    for parser in (tariff, series):
        parser.add_argument("kind", choices=_KINDS, help="what the grid charges, or what it pays")
    series.add_argument(
        "file", type=Path, metavar="FILE", help="CSV with `time` and `price` per kWh"
    )
    for parser in (tariff, series):
        add_currency(parser)
    for parser in (join, leave, limits):
        add_point(parser)
    add_start(add, "this month", "the first month, such as 2026-03")
    for parser in (tariff, join, leave):
        add_start(parser, "now")
    group.add("list", "list the communities", _list)
    settle = group.add(
        "settle", "clear intervals and settle past months now, as `gtime up` does", _settle
    )
    settle.add_argument(
        "--dry-run", action="store_true", help="show the amounts, and enter nothing"
    )
    itemise = group.add("itemise", "write a statement as CSV, interval by interval", _itemise)
    itemise.add_argument("id", type=int, metavar="ID", help="from `gtime community statements`")


def _add(arguments: Arguments) -> None:
    entered = do(arguments, terms.SetRules)
    zone, old = ZoneInfo(entered.rules.zone), _rules(entered.replaced) if entered.replaced else None
    more = {"warnings": entered.warnings, "changes": entered.changes}
    changes.print_values(arguments.json, _rules(entered.rules), old, zone, **more)
    _print_changes(arguments, entered.changes, zone)
    for warning in entered.warnings:
        output.note(f"Warning: {warning}")


def _rules(rules: CommunityV2) -> dict[str, object]:
    """By the names of their flags."""
    return {
        "name": rules.subject,
        "start": rules.start,
        "zone": rules.zone,
        "currency": rules.currency,
        "commission_pct": f"{Decimal(rules.commission).scaleb(2).normalize():f}",
        "network_charge": rules.network_charge,
        "minutes": rules.interval_s // 60,
        "price_rule": rules.price_rule,
        "bill_imported": rules.bills_imported,
        "suppliers": rules.suppliers,
        "network_billed": rules.network_billed,
    }


def _show(arguments: Arguments) -> None:
    shown = do(arguments, terms.ShowCommunity)
    zone, prices = ZoneInfo(shown.rules.zone), list(map(_prices, shown.prices))
    if arguments.json:
        output.print_json(
            _rules(shown.rules)
            | {"all_rules": list(map(_rules, shown.all_rules)), "prices": prices}
        )
        return
    for rules in shown.all_rules:
        output.print_result(False, _rules(rules) | {"zone": zone.key}, ZoneInfo(rules.zone))
        print()
    headings = {
        "kind": "Prices",
        "start": "From",
        "end": "To",
        "price": ">Per kWh",
        "bands": "Bands",
    }
    output.print_rows(False, prices, headings, zone)


def _prices(stretch: Stretch) -> dict[str, object]:
    entry, tariff = stretch.entry, stretch.entry.tariff
    series = sorted(entry.series, key=Decimal)
    return {
        "community": entry.subject,
        "kind": entry.kind,
        "price": tariff.price if tariff else f"{series[0]} to {series[-1]}",
        "start": stretch.start,
        "end": None if stretch.end == FOREVER else stretch.end,
        "bands": tariffs.bands_as_typed(tariff) if tariff else [],
    }


def _tariff(arguments: Arguments) -> None:
    entered, zone = do(arguments, terms.SetGridTariff), zone_of(arguments)
    result = _prices(Stretch(entered.prices.start, entered.until, entered.prices))
    output.print_result(
        arguments.json, result | ({"changes": entered.changes} if arguments.json else {}), zone
    )
    _print_changes(arguments, entered.changes, zone)


def _series(arguments: Arguments) -> None:
    entered = do(arguments, terms.ImportGridPrices)
    output.print_result(
        arguments.json, vars(entered) | ({} if arguments.json else {"changes": None})
    )
    _print_changes(arguments, entered.changes, zone_of(arguments))


def _print_changes(arguments: Arguments, changed: list[Any], zone: ZoneInfo) -> None:
    if months := sorted({_month(change.start, zone) for change in changed}):
        output.note(f"This changes months that are settled: {', '.join(months)}.")
    if not arguments.json:
        changes.print_documents(changed, zone)
    changes.note_statements(changed)


def _month(start: int, zone: ZoneInfo) -> str:
    """A month that was settled in another zone starts a few hours off."""
    return f"{datetime.fromtimestamp(start + 2 * 86_400, zone):%Y-%m}"


def _join(arguments: Arguments) -> None:
    joined = do(arguments, running.Join)
    output.print_result(arguments.json, {"point": joined.point, "account": joined.account})


def _leave(arguments: Arguments) -> None:
    do(arguments, running.Leave, end=arguments.start)
    output.print_result(arguments.json, {"point": arguments.point, "left": True})


def _limits(arguments: Arguments) -> None:
    typed = {name: getattr(arguments, name) for name in _LIMITS}
    kept = [name for name, price in typed.items() if price is None] if any(typed.values()) else []
    prices = {name: None if price == _GRID else price for name, price in typed.items()}
    limits = do(arguments, members.SetLimits, community=arguments.name, kept=kept, **prices)
    wishes = {name: getattr(limits, name) for name in _LIMITS}
    output.print_result(arguments.json, {"point": arguments.point, **wishes})


def _list(arguments: Arguments) -> None:
    communities = do(arguments, running.ListCommunities)
    rows = (vars(community.rules) | {"members": community.points} for community in communities)
    headings = {"subject": "Name", "currency": "Currency", "members": "Members"}
    output.print_rows(arguments.json, rows, headings)


def _settle(arguments: Arguments) -> None:
    settled, zone = do(arguments, running.Settle), zone_of(arguments)
    if arguments.json:
        output.print_json(settled)
    else:
        output.print_result(
            False, {"settlements": settled.settlements, "statements": settled.statements}
        )
        changes.print_documents(settled.changes if arguments.dry_run else [], zone)
    _note_unbilled(settled.unbilled, zone)
    changes.note_edition(arguments)
    if arguments.dry_run:
        output.note("Dry run: nothing was entered.")


def _note_unbilled(unbilled: list[dict[str, Any]], zone: ZoneInfo) -> None:
    for one in unbilled:
        count = "1 interval" if one["intervals"] == 1 else f"{one['intervals']:,} intervals"
        output.note(
            f"Not billed in full: {count} of {one['point']!r} in {_month(one['start'], zone)} "
            f"since {one['why']}. {one['cure']}"
        )


def _statements(arguments: Arguments) -> None:
    listed = do(arguments, statements.ListStatements, community=arguments.name).items
    zone = zone_of(arguments)
    headings = {
        "id": ">Id",
        "month": "Month",
        "account": "Account",
        "point": "Point",
        "revision": ">Revision",
        "to_pay": ">Owed to the community",
        "to_pay_difference": ">Difference",
        "amount": ">Whole cost",
        "grid_only_amount": ">Grid only",
        "provisional": "Provisional",
        "imported_intervals": ">Imported intervals",
    }
    if arguments.all:
        headings["superseded_by"] = ">Replaced by"
    output.print_rows(
        arguments.json, (row | {"month": _month(row["start"], zone)} for row in listed), headings
    )
    standing = (row for row in listed if row["superseded_by"] is None)
    _note_unbilled([row | omitted for row in standing for omitted in row["unbilled"]], zone)


def _itemise(arguments: Arguments) -> None:
    output.print_csv(do(arguments, statements.ItemiseStatement))
