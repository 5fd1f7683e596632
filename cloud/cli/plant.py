"""gtime plant"""

from pathlib import Path

from ..errors import InputError
from . import output
from .arguments import (
    Arguments,
    Commands,
    add_period,
    add_place,
    add_point,
    between,
    ledger_of,
    period_of,
)

_TECHNOLOGIES = ("solar", "wind", "hydro", "biomass", "geothermal")


def register(commands: Commands) -> None:
    group = commands.group("plant", "register the points whose export earns certificates")
    add = group.add("add", "make a point a plant, or change its entry", _add)
    add.add_argument("--name", help="as customers will see it (default: the point's)")
    add.add_argument("--technology", required=True, choices=_TECHNOLOGIES, help="what it runs on")
    add.add_argument(
        "--capacity-w",
        required=True,
        type=between(int, 1, 10**11),
        metavar="W",
        help="its rating; more earns nothing",
    )
    add.add_argument(
        "--avoided-co2",
        required=True,
        type=between(int, 0, 2000),
        metavar="G",
        help="the grams of CO2 that a kWh avoids",
    )
    add.add_argument("--co2-source", required=True, metavar="TEXT", help="who states that factor")
    add_place(add, "of a solar plant whose records give no place")
    add.add_argument(
        "--needs-weather", action="store_true", help="certify no hour without its irradiance"
    )
    add_period(add, "now")
    weather = group.add("weather", "enter a weather station's irradiance for a plant", _weather)
    report = group.add("report", "say why hours have no certificate", _report)
    add_period(report, "the last 24 hours")
    for parser in (add, weather, report):
        add_point(parser)
    weather.add_argument(
        "file", type=Path, metavar="FILE", help="CSV with the columns time and irradiance_w_m2"
    )
    group.add("list", "list the plants", _list)


def _place(arguments: Arguments) -> list[int] | None:
    degrees = (arguments.latitude, arguments.longitude)
    if degrees == (None, None):
        return None
    if None in degrees:
        raise InputError("Give --latitude and --longitude together.")
    return [round(value * 10**6) for value in degrees]


def _add(arguments: Arguments) -> None:
    from ..inputs import names
    from ..ledger import points
    from ..records.filings import FOREVER
    from ..records.filings.origin import Plant

    if arguments.needs_weather and arguments.technology != "solar":
        raise InputError("--needs-weather is for solar plants.")
    with ledger_of(arguments, for_writing=True) as ledger, ledger.filing() as writer:
        points.require(writer.connection, arguments.point)
        old = writer.past().latest(Plant, arguments.point)
        start, end = period_of(arguments, points.zone(writer.past()))
        plant = Plant(
            time=0,
            subject=arguments.point,
            start=start or (old.start if old else writer.now_s),
            end=end or FOREVER,
            name=names.check("name", arguments.name or arguments.point),
            technology=arguments.technology,
            capacity_w=arguments.capacity_w,
            place=_place(arguments),
            needs_weather=arguments.needs_weather,
            avoided_g_per_kwh=arguments.avoided_co2,
            factor_source=names.check("source", arguments.co2_source, 200),
        )
        if plant.end <= plant.start:
            raise InputError("The period must end after it starts.")
        writer.file(plant)
    output.print_result(arguments.json, {"point": plant.subject, "name": plant.name})


def _list(arguments: Arguments) -> None:
    from ..ledger.filings import Past
    from ..records.filings.origin import Plant

    headings = {
        "name": "Name",
        "technology": "Technology",
        "capacity_w": ">Capacity W",
        "avoided_g_per_kwh": ">Avoided g/kWh",
        "factor_source": "Source",
    }
    with ledger_of(arguments) as ledger:
        plants = Past(ledger.connection).current(Plant)
    found = (
        {"point": one.subject} | {key: getattr(one, key) for key in headings} for one in plants
    )
    output.print_rows(arguments.json, found, {"point": "Point", **headings})


def _weather(arguments: Arguments) -> None:
    from dataclasses import replace

    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import certificates, weather
    from ..records.filings.origin import Irradiance

    with ledger_of(arguments, for_writing=True) as ledger:
        past, point = Past(ledger.connection), arguments.point
        certificates.plant(past, point)
        runs = weather.read(arguments.file, point, points.zone(past))
        with ledger.filing() as writer:
            for run in runs:
                held = writer.past().all(Irradiance, point, run.start, run.end)[-1:]
                if run not in (replace(one, time=0) for one in held):
                    writer.file(run)
    hours = [value for run in runs for value in run.wh_per_m2 if value is not None]
    output.print_result(arguments.json, {"hours": len(hours), "wh_per_m2": sum(hours)})


def _report(arguments: Arguments) -> None:
    from ..inputs import times
    from ..ledger import points
    from ..ledger.filings import Past
    from ..origin import certificates

    with ledger_of(arguments) as ledger:
        past, point = Past(ledger.connection), arguments.point
        certificates.plant(past, point)
        zone = points.zone(past)
        start, end = period_of(arguments, zone)
        end = end or int(ledger.now())
        hours = times.edges(start or end - 86_400, end, "hour", times.UTC)[:-1]
        verdicts = ((hour, certificates.assess(past, point, hour)) for hour in hours)
        found = (
            {
                "start": hour,
                "verdict": verdict if isinstance(verdict, str) else "its certificate is due",
            }
            for hour, verdict in verdicts
        )
        output.print_rows(arguments.json, found, {"start": "Hour", "verdict": "Verdict"}, zone)
