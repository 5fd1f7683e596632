"""gtime charge"""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.garbage import uncollected
from ..errors import InputError
from . import coordination, output
from .arguments import Arguments, Commands, add_tariff, between

if TYPE_CHECKING:
    from ..planning.planner import Plan
    from ..planning.simulation import Comparison

_LISTED_CHARGERS = 50


def register(commands: Commands) -> None:
    group = Commands(commands.listed("charge"))
    plan = group.add("plan", "plan a fleet's charging under a curve and substation limits", _plan)
    plan.add_argument("file", type=Path, metavar="FILE", help="the fleet, as JSON")
    _add_study(group.add("simulate", "compare ways to charge recorded sessions", _simulate))
    coordination.register(group)


def _add_study(parser: argparse.ArgumentParser) -> None:
    add, kilowatts = parser.add_argument, between(float, 0.1, 1_000_000)
    add("file", type=Path, metavar="SESSIONS.csv", help="columns: arrival, departure, kwh")
    add(
        "--supply-kw",
        type=kilowatts,
        metavar="KW",
        help="for all chargers (default: just enough to deliver 99 %%)",
    )
    add(
        "--charger-kw",
        type=kilowatts,
        metavar="KW",
        default=7.4,
        help="of each charger (default: 7.4)",
    )
    add_tariff(parser, "0.20")
    add("--feeder", type=Path, metavar="FILE", help="as JSON (default: 630 kVA, 200 m of cable)")
    add(
        "--timezone",
        metavar="ZONE",
        default="UTC",
        help="of the bands and of local times (default: UTC)",
    )
    add("--date-order", choices=("dmy", "mdy", "ymd"), help="where the file leaves it open")
    add("--decimal-mark", choices=("point", "comma"), help="where the file leaves it open")
    add("--svg", type=Path, metavar="FILE", help="plot the comparison")


def _plan(arguments: Arguments) -> None:
    from ..inputs import document
    from ..planning import casefile, planner

    with uncollected(), output.progress("Planning", "steps") as progress:
        case = casefile.read(document.read(arguments.file))
        progress(1, 2)
        try:
            plan = planner.solve(*case)
        except InputError as error:
            raise InputError(f"{arguments.file}: {error}") from None
    if arguments.json:
        keys = ("delivered_wh", "on_target_wh", "schedule_wh", "unserved_wh")
        print(json.dumps({key: getattr(plan, key) for key in keys}))
    else:
        _print_plan(plan, case.target_wh)


def _print_plan(plan: "Plan", target_wh: list[int]) -> None:
    schedules, unserved = plan.schedule_wh, plan.unserved_wh
    totals = {"Delivered": plan.delivered_wh, "On target": plan.on_target_wh}
    totals["Unserved"] = sum(unserved.values())
    output.print_fields({name: f"{wh:,} Wh" for name, wh in totals.items()})
    print()
    load = map(sum, zip([0] * len(target_wh), *schedules.values(), strict=True))
    output.print_table(
        [">Slot", ">Target Wh", ">Planned Wh", ">Over Wh"],
        ([n, target_wh[n], wh, max(wh - target_wh[n], 0)] for n, wh in enumerate(load)),
    )
    print()
    listed = sorted(schedules, key=lambda name: -unserved[name])[:_LISTED_CHARGERS]
    output.print_table(
        ["Charger", ">Planned Wh", ">Unserved Wh", "Wh by slot"],
        (
            [name, sum(row), unserved[name], [f"{n}: {wh}" for n, wh in enumerate(row) if wh]]
            for name in listed
            for row in [schedules[name]]
        ),
    )
    if len(schedules) > len(listed):
        output.note(f"{len(schedules) - len(listed):,} more chargers are listed with --json.")


def _simulate(arguments: Arguments) -> None:
    from .. import files
    from ..inputs import document, tariffs, times
    from ..meterfiles.model import Context
    from ..meterfiles.options import Options
    from ..planning import feeder, sessionfile, simulation

    zone = times.zone(arguments.timezone)
    tariff = tariffs.tariff(arguments.price, arguments.band, zone)
    street = simulation.EXAMPLE_FEEDER
    if arguments.feeder:
        street = feeder.read(document.read(arguments.feeder))
    options = Options(date_order=arguments.date_order, decimal_mark=arguments.decimal_mark)
    context = Context(options, zone)
    sessions = sessionfile.read(arguments.file, context)
    for warning in context.warnings:
        output.note(warning)
    charger_w = round(arguments.charger_kw * 1000)
    supply_w = round(arguments.supply_kw * 1000) if arguments.supply_kw else None
    with output.progress("Simulating", "replays") as progress:
        comparison = simulation.compare(sessions, charger_w, supply_w, tariff, street, progress)
    _print_comparison(comparison, len(sessions), arguments.json)
    if arguments.svg:
        files.write(arguments.svg, simulation.plot(arguments.file.name, comparison).encode())


def _print_comparison(comparison: "Comparison", sessions: int, as_json: bool) -> None:
    def kilo(value: int) -> str | None:
        return output.decimal(round(value / 100), 1)

    rows = [
        {
            "strategy": outcome.strategy,
            "knows": outcome.knows,
            "delivered_wh": sum(outcome.load_wh),
            "peak_w": outcome.peak_w,
            "cost": output.decimal(round(outcome.cost * 100), 2),
            "voltage_drop_percent": outcome.drop and round(outcome.drop * 100, 2),
            "smallest_supply_w": outcome.smallest_supply_w,
        }
        for outcome in comparison.outcomes
    ]
    if as_json:
        totals = {
            "sessions": sessions,
            "need_wh": comparison.need_wh,
            "supply_w": comparison.supply_w,
        }
        output.print_json(totals | {"strategies": rows})
        return
    need = output.decimal(comparison.need_wh, 3)
    print(f"{sessions:,} sessions need {need} kWh. The supply is {kilo(comparison.supply_w)} kW.\n")
    output.print_table(
        ["Strategy", "Knows", ">kWh", ">Delivered", ">Peak kW", ">Cost", ">Drop %", ">kW for 99 %"],
        (
            [
                outcome.strategy,
                outcome.knows,
                kilo(sum(outcome.load_wh)),
                output.percent(sum(outcome.load_wh) * 10**6 // comparison.need_wh),
                kilo(outcome.peak_w),
                row["cost"],
                "collapse" if outcome.drop is None else f"{outcome.drop * 100:.2f}",
                kilo(outcome.smallest_supply_w),
            ]
            for outcome, row in zip(comparison.outcomes, rows, strict=True)
        ),
    )
