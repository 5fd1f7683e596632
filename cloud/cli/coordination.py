"""gtime charge: the commands that run coordinated charging in an installation"""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

from ..common import spreadsheet
from . import output
from .arguments import Arguments, Commands, add_currency, add_start, add_tariff, do, zone_of


def register(group: Commands) -> None:
    substation = group.add("substation", "add a substation, or change its limit", _substation)
    substation.add_argument("name", metavar="NAME", help="what you call it")
    limit = substation.add_mutually_exclusive_group(required=True)
    limit.add_argument(
        "--limit-w",
        type=int,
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
        "--amperes", required=True, type=int, metavar="A", help="its rating on each phase"
    )
    admit.add_argument(
        "--phases", required=True, type=int, choices=(1, 2, 3), help="how many it draws on"
    )
    admit.add_argument(
        "--volts", type=int, default=230, metavar="V", help="from phase to neutral (default: 230)"
    )
    admit.add_argument(
        "--safe-amperes",
        type=int,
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
            type=int,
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
    from ..charging.operations import distributor

    limit_w = arguments.limit_w
    if arguments.feeder:
        from ..inputs import document
        from ..planning import feeder

        limit_w = feeder.limits_w(document.read(arguments.feeder))
    do(arguments, distributor.SetSubstation, limit_w=limit_w)
    output.print_result(arguments.json, {"name": arguments.name, "limit_w": limit_w})


def _admit(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    do(arguments, distributor.AdmitCharger)
    _code(arguments)


def _code(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    code = do(arguments, distributor.GetLinkCode)
    output.print_result(arguments.json, {"point": arguments.point, "link_code": code})


def _release(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    do(arguments, distributor.ReleaseCharger)
    output.note("It keeps its last schedule, and no room is reserved for it from now on.")
    output.print_result(arguments.json, {"point": arguments.point, "released": True})


def _terms(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    terms = do(arguments, distributor.SetTerms)
    output.print_result(
        arguments.json, {"start": terms.start, "currency": terms.currency}, zone_of(arguments)
    )


def _curve(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    curve = do(arguments, distributor.ImportCurve)
    result = {
        "start": curve.start,
        "end": curve.end,
        "values": len(curve.values),
        "step_s": curve.step_s,
    }
    output.print_result(arguments.json, result, zone_of(arguments))


def _status(arguments: Arguments) -> None:
    from ..charging.operations import distributor

    substations = do(arguments, distributor.ListSubstations)
    headings = {
        "name": "Substation",
        "chargers": ">Chargers",
        "need_wh": ">Need Wh",
        "shortfall_wh": ">Shortfall Wh",
        "peak_w": ">Peak W",
        "beyond_control": "Beyond control",
    }
    rows = (vars(substation) | {"peak_w": max(substation.planned_w)} for substation in substations)
    output.print_rows(arguments.json, rows, headings)


def _bills(arguments: Arguments) -> None:
    from ..charging.operations.bills import ListBills

    zone, bills = zone_of(arguments), do(arguments, ListBills)
    if arguments.json:
        output.print_json_list(bills)
        return
    headings = ("session", "account", "point", "start", "energy_kwh", "source", "total", "currency")
    rows = (
        (
            int(bill.subject),
            bill.account,
            bill.point,
            datetime.fromtimestamp(bill.start, zone).isoformat(),
            spreadsheet.scaled(sum(line.mwh for line in bill.lines), 6),
            bill.source,
            Decimal(bill.total),
            bill.currency,
        )
        for bill in bills
    )
    if arguments.csv:
        output.print_csv(spreadsheet.lines(headings, rows))
    else:
        output.print_table(list(map(output.title, headings)), rows)
