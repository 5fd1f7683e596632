"""gtime charge: the commands that run coordinated charging in an installation"""

from datetime import datetime
from decimal import Decimal
from pathlib import Path

from ..common import spreadsheet
from ..inputs import tariffs
from ..records.filings.charging import ChargingTerms
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_currency,
    add_period,
    add_start,
    add_tariff_changes,
    do,
    zone_of,
)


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
        "--volts", type=int, metavar="V", help="from phase to neutral (at first 230)"
    )
    admit.add_argument(
        "--safe-amperes",
        type=int,
        metavar="A",
        help="what it is set to draw without a valid schedule (at first 0)",
    )
    code = group.add("code", "show the code with which a driver links a charger", _code)
    release = group.add("release", "stop planning for a charger that has been removed", _release)
    for parser in (admit, code, release):
        parser.add_argument("point", metavar="POINT", help="the charger's metering point")

    terms = group.add(
        "terms", "set some of the prices of charging; with no option, list them", _terms
    )
    add_currency(terms, required=False)
    add_tariff_changes(terms)
    for name, default, what in (
        ("discount", 20, "off energy charged inside the schedule"),
        ("tolerance", 25, "that a charge may differ from its declaration and keep the discount"),
    ):
        terms.add_argument(
            f"--{name}",
            type=int,
            metavar="PERCENT",
            help=f"{what} (at first {default})",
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
    bills.add_argument("--all", action="store_true", help="also revisions that have been replaced")
    add_period(
        group.add("unbilled", "list the sessions that cannot be billed, and why", _unbilled),
        "the first",
    )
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

    outlet = do(arguments, distributor.AdmitCharger)
    values = {
        name: getattr(outlet, name)
        for name in ("substation", "max_ma", "phases", "volts", "safe_ma")
    }
    code = do(arguments, distributor.GetLinkCode)
    output.print_result(arguments.json, {"point": arguments.point, "link_code": code, **values})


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
    from . import changes

    options = ("currency", "price", "band", "discount", "tolerance", "start")
    if all(getattr(arguments, name) is None for name in options):
        rows = map(_values, do(arguments, distributor.ListTerms))
        headings = {name: output.title(name) for name in ("start", "currency", "price", "bands")}
        headings |= {"discount_pct": ">Discount %", "tolerance_pct": ">Tolerance %"}
        output.print_rows(arguments.json, rows, headings, zone_of(arguments))
        return
    terms, old = do(arguments, distributor.SetTerms)
    changes.print_values(
        arguments.json, _values(terms), _values(old) if old else None, zone_of(arguments)
    )


def _values(terms: ChargingTerms) -> dict[str, object]:
    return {
        "start": terms.start,
        "currency": terms.currency,
        "price": terms.tariff.price,
        "bands": tariffs.bands_as_typed(terms.tariff),
        "discount_pct": terms.discount_pct,
        "tolerance_pct": terms.tolerance_pct,
    }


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
    from ..alerts.operations import ListAlerts
    from ..charging.operations.bills import ListBills

    zone = zone_of(arguments)
    if unbilled := [
        alert for alert in do(arguments, ListAlerts) if alert["name"] == "unbilled_sessions"
    ]:
        output.note(
            f"{len(unbilled):,} chargers have sessions with no bill. See `gtime charge unbilled`."
        )
    bills = do(arguments, ListBills)
    if arguments.json:
        output.print_json_list(vars(bill) | vars(revision) for bill, revision in bills)
        return
    headings = ("session", "account", "point", "start", "energy_kwh", "source", "total", "currency")
    revisions = ("revision", "difference", "id", "superseded_by")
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
            bill.revision,
            Decimal(revision.difference),
            revision.id,
            revision.superseded_by,
        )
        for bill, revision in bills
    )
    if arguments.csv:
        output.print_csv(spreadsheet.lines(headings + revisions, rows))
    else:
        output.print_table(list(map(output.title, headings + revisions)), rows)


def _unbilled(arguments: Arguments) -> None:
    from ..charging.operations.bills import ListUnbilled

    sessions = do(arguments, ListUnbilled)
    if arguments.json:
        output.print_json_list(sessions)
        return
    rows = (vars(one) | {"kwh": output.decimal(one.energy_mwh, 6) or "unknown"} for one in sessions)
    headings = {
        "session": ">Session",
        "point": "Point",
        "account": "Account",
        "start": "From",
        "end": "To",
    }
    output.print_rows(
        False,
        rows,
        headings | {"kwh": ">Energy kWh", "why": "Not billed because"},
        zone_of(arguments),
    )
    for cure in dict.fromkeys(one.cure for one in sessions):
        output.note(cure)
