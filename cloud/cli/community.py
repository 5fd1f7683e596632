"""gtime community"""

from dataclasses import asdict
from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_point,
    add_start,
    add_tariff,
    between,
    decimal_of,
    ledger_of,
    share_of,
    start_of,
)

_KINDS = ("retail", "feed-in")


def register(commands: Commands) -> None:
    group = commands.group("community", "run a local market that is billed from the meters")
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
    one = group.add("itemise", "write a statement as CSV, interval by interval", _itemise)
    one.add_argument(
        "id", type=between(int, 0, 2**62), metavar="ID", help="from `gtime community statements`"
    )


def _add(arguments: Arguments) -> None:
    from .. import money
    from ..community import charter
    from ..inputs import times
    from ..ledger import points
    from ..records.filings.community import Community

    commission = share_of("--commission", arguments.commission)
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        zone = points.zone(writer.past())
        wanted = Community(
            time=0,
            subject=arguments.name,
            start=start_of(arguments, writer),
            zone=zone.key,
            currency=money.currency(arguments.currency),
            interval_s=60 * arguments.minutes,
            commission=f"{commission:f}",
            network_charge=decimal_of("--network-charge", arguments.network_charge, signed=False),
            price_rule=arguments.price_rule,
            bills_imported=arguments.bill_imported,
        )
        rules = charter.set_rules(writer, wanted)
    result = {"name": rules.subject, "start": rules.start}
    output.print_result(arguments.json, result, times.zone(rules.zone))


def _tariff(arguments: Arguments) -> None:
    from ..community import charter
    from ..inputs import tariffs, times
    from ..records.filings.community import GridPrices

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        rules = charter.rules(writer.past(), arguments.name)
        charter.require_currency(rules, arguments.currency)
        tariff = tariffs.tariff(arguments.price, arguments.band, times.zone(rules.zone))
        start, kind = start_of(arguments, writer), arguments.kind
        writer.file(
            GridPrices(
                time=0,
                subject=rules.subject,
                start=start,
                kind=kind,
                tariff=tariff,
                step_s=0,
                series=[],
            )
        )
    result = {"community": rules.subject, "kind": kind, "price": tariff.price, "start": start}
    output.print_result(arguments.json, result, times.zone(rules.zone))


def _series(arguments: Arguments) -> None:
    from .. import money
    from ..community import charter
    from ..inputs import times
    from ..meterfiles import series
    from ..records.filings.community import GridPrices

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        rules = charter.rules(writer.past(), arguments.name)
        charter.require_currency(rules, arguments.currency)
        start, step_s, rows = series.evenly(arguments.file, "price", times.zone(rules.zone))
        if start % charter.QUARTER_S or step_s % charter.QUARTER_S:
            raise InputError(f"The times in {arguments.file} must be whole quarter hours.")
        prices = [money.number(f"{price:f}") for price in rows]
        writer.file(
            GridPrices(
                time=0,
                subject=rules.subject,
                start=start,
                end=start + step_s * len(prices),
                kind=arguments.kind,
                tariff=None,
                step_s=step_s,
                series=prices,
            )
        )
    lowest, highest = (f"{pick(rows).normalize():f}" for pick in (min, max))
    result = {"values": len(prices), "step_s": step_s, "lowest": lowest, "highest": highest}
    output.print_result(arguments.json, result)


def _join(arguments: Arguments) -> None:
    from ..community import charter

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        new = charter.join(writer, arguments.name, arguments.point, start_of(arguments, writer))
    output.print_result(arguments.json, {"point": new.point, "account": new.account})


def _leave(arguments: Arguments) -> None:
    from ..community import charter

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        charter.leave(writer, arguments.name, arguments.point, start_of(arguments, writer))
    output.print_result(arguments.json, {"point": arguments.point, "left": True})


def _limits(arguments: Arguments) -> None:
    from ..community import charter

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        member = charter.present(writer.past(), arguments.name, arguments.point, writer.now_s)
        charter.set_limits(writer, member, arguments.max_buy, arguments.min_sell)
    wishes = {"max_buy": arguments.max_buy, "min_sell": arguments.min_sell}
    output.print_result(arguments.json, {"point": member.point, **wishes})


def _list(arguments: Arguments) -> None:
    from ..community import charter
    from ..ledger.filings import Past
    from ..records.filings.community import Community

    with ledger_of(arguments) as ledger:
        past, now_s = Past(ledger.connection), int(ledger.now())
        found = [
            asdict(one)
            | {"members": [m.point for m in charter.members(past, one.subject, now_s, now_s + 1)]}
            for one in past.current(Community)
        ]
    headings = {"subject": "Name", "currency": "Currency", "members": "Members"}
    output.print_rows(arguments.json, found, headings)


def _settle(arguments: Arguments) -> None:
    from ..community import clerk

    with ledger_of(arguments, for_writing=True) as ledger:
        with output.progress("Settling", "members") as progress:
            entered = clerk.settle(ledger, progress)
        clerk.clear(ledger)
    counts = {"settlements": len(entered), "statements": sum(one.statements for one in entered)}
    output.print_result(arguments.json, counts)


def _statements(arguments: Arguments) -> None:
    from ..community import charter, overview
    from ..inputs import times
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        zone = times.zone(charter.rules(past, arguments.name).zone)
        found = overview.statements(past, arguments.name, arguments.account, past.before, None)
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
        overview.summary(one) | {"month": times.iso(one.filing.start, zone)[:7]} for one in found
    )
    output.print_rows(arguments.json, rows, headings)


def _itemise(arguments: Arguments) -> None:
    from ..community import itemised
    from ..ledger.filings import Past
    from ..records.filings.community import MemberStatement

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        if (statement := past.at(MemberStatement, arguments.id)) is None:
            raise InputError(f"There is no statement {arguments.id}.")
        output.print_csv(itemised.as_csv(past, statement))
