"""gtime ppa"""

from dataclasses import asdict, replace
from typing import TYPE_CHECKING

from ..errors import InputError
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_period,
    add_start,
    add_tariff,
    between,
    decimal_of,
    ledger_of,
    share_of,
)

if TYPE_CHECKING:
    from ..ledger.filings import Past


def register(commands: Commands) -> None:
    group = commands.group("ppa", "enter power purchase agreements, and read their statements")
    add = group.add("add", "enter an agreement between the owners of a plant and of a point", _add)
    add.add_argument("--plant", required=True, metavar="POINT", help="the seller's plant")
    add.add_argument("--point", required=True, help="the buyer's point")
    add_period(add)
    add_currency(add)
    add_tariff(add)
    amount = add.add_mutually_exclusive_group(required=True)
    amount.add_argument("--share", metavar="PERCENT", help="of the plant's output in each hour")
    amount.add_argument(
        "--monthly-kwh", type=between(int, 1, 10**12), metavar="KWH", help="the volume promised"
    )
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
    from .. import money
    from ..inputs import tariffs, times
    from ..ledger import points
    from ..origin import agreements
    from ..records.filings.origin import MILLION, Agreement

    share_ppm = None
    if arguments.share is not None:
        share_ppm = int(share_of("--share", arguments.share) * MILLION)
        if not share_ppm:
            raise InputError("--share must be at least 0.0001.")
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        past = writer.past()
        zone = points.zone(past)
        start, end = (times.instant(text, zone) for text in (arguments.start, arguments.end))
        seller, buyer = (_party(past, point, start) for point in (arguments.plant, arguments.point))
        terms = Agreement(
            time=0,
            subject=arguments.name,
            start=start,
            end=end,
            plant=arguments.plant,
            point=arguments.point,
            seller=seller,
            buyer=buyer,
            currency=money.currency(arguments.currency),
            tariff=tariffs.tariff(arguments.price, arguments.band, zone),
            share_ppm=share_ppm,
            monthly_wh=arguments.monthly_kwh and arguments.monthly_kwh * 1000,
            buyer_pays_losses=arguments.losses == "buyer",
            shortfall_price=decimal_of(
                "--shortfall-price", arguments.shortfall_price, signed=False
            ),
        )
        agreements.enter(writer, terms)
    output.print_result(arguments.json, {"name": terms.subject, "seller": seller, "buyer": buyer})


def _party(past: "Past", point: str, start: int) -> str:
    from ..ledger import points
    from ..records.filings.origin import HOUR_S

    points.require(past.connection, point)
    if (owner := points.owner(past, point, start, start + HOUR_S)) is None:
        raise InputError(
            f"{point!r} has no owner when the term starts. "
            "Give it one with `gtime point assign`, with a --from no later than the term's."
        )
    return owner


def _end(arguments: Arguments) -> None:
    from ..inputs import times
    from ..ledger import points
    from ..origin import agreements

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        terms = agreements.find(writer.past(), arguments.name)
        zone = points.zone(writer.past())
        end = times.instant(arguments.start, zone)
        agreements.enter(writer, replace(terms, end=end))
    output.print_result(arguments.json, {"name": terms.subject, "end": end}, zone)


def _list(arguments: Arguments) -> None:
    from ..ledger.filings import Past
    from ..records.filings.origin import Agreement

    with ledger_of(arguments) as ledger:
        found = map(asdict, Past(ledger.connection).current(Agreement))
    headings = {key: key.title() for key in ("plant", "seller", "point", "buyer")}
    output.print_rows(arguments.json, found, {"subject": "Name", **headings})


def _show(arguments: Arguments) -> None:
    from ..inputs import times
    from ..ledger.filings import Past
    from ..origin import agreements

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        terms = agreements.find(past, arguments.name)
        found = agreements.standing(past, terms, int(ledger.now()))
    if arguments.json:
        output.print_json(asdict(found))
        return
    zone = times.zone(terms.tariff.zone)
    sums = ("consumed_wh", "owed_wh", "delivered_wh", "lost_wh", "shortfall_wh")
    titles = (f">{output.title(name).replace('Wh', 'kWh')}" for name in sums)
    output.print_table(
        ("Month", "Revision", *titles, f">{terms.currency}", ">Unknown hours"),
        (
            (
                times.iso(one.start, zone)[:7],
                "so far" if one is found.so_far else one.revision,
                *(output.decimal(getattr(one, name), 3) for name in sums),
                *(one.total, one.unknown_hours),
            )
            for one in (*found.statements, found.so_far)
        ),
    )
