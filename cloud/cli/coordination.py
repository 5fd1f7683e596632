"""gtime charge: the commands that run coordinated charging in an installation"""

from dataclasses import asdict, replace
from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_start,
    add_tariff,
    between,
    home_of,
    ledger_of,
    start_of,
)

_WATTS = between(int, 0, 10**10)


def register(group: Commands) -> None:
    substation = group.add("substation", "add a substation, or change its limit", _substation)
    substation.add_argument("name", metavar="NAME", help="what you call it")
    limit = substation.add_mutually_exclusive_group(required=True)
    limit.add_argument(
        "--limit-w",
        type=_WATTS,
        nargs="+",
        metavar="W",
        help="for all its chargers: one value, or one for each of 24 hours",
    )
    limit.add_argument(
        "--feeder", type=Path, metavar="FILE", help="derive the limit from this feeder, in JSON"
    )

    admit = group.add("admit", "put a charger under a substation, and show its link code", _admit)
    admit.add_argument(
        "--substation", required=True, metavar="NAME", help="from `gtime charge status`"
    )
    admit.add_argument(
        "--amperes",
        required=True,
        type=between(int, 6, 80),
        metavar="A",
        help="its rating on each phase",
    )
    admit.add_argument(
        "--phases", required=True, type=int, choices=(1, 2, 3), help="how many it draws on"
    )
    admit.add_argument(
        "--volts",
        type=between(int, 100, 700),
        default=230,
        metavar="V",
        help="from phase to neutral (default: 230)",
    )
    admit.add_argument(
        "--safe-amperes",
        type=between(int, 0, 80),
        default=0,
        metavar="A",
        help="what it is set to draw without a valid schedule (default: 0)",
    )
    code = group.add("code", "show the code with which a driver links a charger", _code)
    release = group.add("release", "stop planning for a charger that has been removed", _release)
    for parser in (admit, code, release):
        parser.add_argument("point", metavar="POINT", help="the charger's metering point")

    terms = group.add("terms", "set the prices of charging", _terms)
    add_currency(terms)
    add_tariff(terms)
    for name, default, what in (
        ("discount", 20, "off energy charged inside the schedule"),
        ("tolerance", 25, "that a charge may differ from its declaration and keep the discount"),
    ):
        terms.add_argument(
            f"--{name}",
            type=between(int, 0, 100),
            default=default,
            metavar="PERCENT",
            help=f"{what} (default: {default})",
        )
    add_start(terms, "now")

    curve = group.add(
        "curve", "enter the dispatcher's curve, or a forecast to derive it from", _curve
    )
    curve.add_argument(
        "kind",
        choices=("target", "demand", "price"),
        help="the file's column is target_w, demand_w or price",
    )
    curve.add_argument("file", type=Path, metavar="FILE", help="CSV with that column and `time`")
    group.add("status", "show each substation's need, shortfall and peak", _status)
    bills = group.add("bills", "list what sessions cost, newest first", _bills)
    bills.add_argument("--account", metavar="ACCOUNT", help="only this one's")
    bills.add_argument("--csv", action="store_true", help="write CSV")


def _substation(arguments: Arguments) -> None:
    from ..inputs import document, names
    from ..ledger import points
    from ..records.filings.charging import Substation

    limit_w = arguments.limit_w
    if arguments.feeder:
        from ..charging.planning import feeder

        limit_w = feeder.limits_w(document.read(arguments.feeder))
    if len(limit_w) not in (1, 24):
        raise InputError("Give one limit, or 24: one for each local hour from midnight.")
    name, hourly = names.check("name", arguments.name), limit_w * (24 // len(limit_w))
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        zone = points.zone(writer.past()).key
        writer.file(Substation(time=0, subject=name, limit_w=hourly, zone=zone))
    output.print_result(arguments.json, {"name": name, "limit_w": limit_w})


def _admit(arguments: Arguments) -> None:
    from ..charging import outlets
    from ..records.filings.charging import Outlet

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        outlet = Outlet(
            time=0,
            subject=arguments.point,
            start=writer.now_s,
            substation=arguments.substation,
            max_ma=arguments.amperes * 1000,
            phases=arguments.phases,
            volts=arguments.volts,
            safe_ma=arguments.safe_amperes * 1000,
        )
        outlets.admit(writer, outlet)
    _code(arguments)


def _code(arguments: Arguments) -> None:
    from ..charging import outlets
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        outlets.require(past, arguments.point)
        code = outlets.link_code(past, home_of(arguments).credentials(), arguments.point)
    output.print_result(arguments.json, {"point": arguments.point, "link_code": code})


def _release(arguments: Arguments) -> None:
    from ..charging import outlets

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        outlet = outlets.require(writer.past(), arguments.point)
        writer.file(replace(outlet, start=writer.now_s, substation=""))
    output.note("It keeps its last schedule, and no room is reserved for it from now on.")
    output.print_result(arguments.json, {"point": arguments.point, "released": True})


def _terms(arguments: Arguments) -> None:
    from .. import money
    from ..inputs import tariffs
    from ..ledger import points
    from ..records.filings.charging import ChargingTerms

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        zone = points.zone(writer.past())
        terms = ChargingTerms(
            time=0,
            start=start_of(arguments, writer),
            currency=money.currency(arguments.currency),
            tariff=tariffs.tariff(arguments.price, arguments.band, zone),
            discount_pct=arguments.discount,
            tolerance_pct=arguments.tolerance,
        )
        writer.file(terms)
    output.print_result(arguments.json, {"start": terms.start, "currency": terms.currency}, zone)


def _curve(arguments: Arguments) -> None:
    from ..charging import curves
    from ..ledger import points

    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        zone = points.zone(writer.past())
        curve = curves.read(arguments.file, arguments.kind, zone)
        writer.file(curve)
    result = {
        "start": curve.start,
        "end": curve.end,
        "values": len(curve.values),
        "step_s": curve.step_s,
    }
    output.print_result(arguments.json, result, zone)


def _status(arguments: Arguments) -> None:
    from ..charging import overview
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        found = overview.of_fleet(Past(ledger.connection), int(ledger.now()))
    headings = {
        "name": "Substation",
        "chargers": ">Chargers",
        "need_wh": ">Need Wh",
        "shortfall_wh": ">Shortfall Wh",
        "peak_w": ">Peak W",
        "beyond_control": "Beyond control",
    }
    rows = (asdict(one) | {"peak_w": max(one.planned_w)} for one in found)
    output.print_rows(arguments.json, rows, headings)


def _bills(arguments: Arguments) -> None:
    from decimal import Decimal

    from .. import spreadsheet
    from ..charging import billing
    from ..inputs import times
    from ..ledger import points
    from ..ledger.filings import Past

    with ledger_of(arguments) as ledger:
        past = Past(ledger.connection)
        zone = points.zone(past)
        found = billing.latest(past, arguments.account, past.before, None)
        if arguments.json:
            output.print_json_list(map(asdict, found))
            return
        headings = (
            "session",
            "account",
            "point",
            "start",
            "energy_kwh",
            "source",
            "total",
            "currency",
        )
        rows = (
            (
                *(int(bill.subject), bill.account, bill.point, times.iso(bill.start, zone)),
                spreadsheet.scaled(sum(line.mwh for line in bill.lines), 6),
                *(bill.source, Decimal(bill.total), bill.currency),
            )
            for bill in found
        )
        if arguments.csv:
            output.print_csv(spreadsheet.lines(headings, rows))
        else:
            output.print_table(list(map(output.title, headings)), rows)
