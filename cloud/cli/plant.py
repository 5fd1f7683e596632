"""gtime plant"""

import argparse
from pathlib import Path

from ..origin.operations import plants
from ..records.filings import FOREVER
from ..records.filings.origin import Plant
from . import output
from .arguments import Arguments, Commands, add_period, add_place, add_point, do, zone_of

_TECHNOLOGIES = ("solar", "wind", "hydro", "biomass", "geothermal")


def register(commands: Commands) -> None:
    group = Commands(commands.listed("plant"))
    add = group.add("add", "make a point a plant, or change its entry", _add)
    add.add_argument("--name", help="as customers will see it (default: the point's)")
    add.add_argument("--technology", required=True, choices=_TECHNOLOGIES, help="what it runs on")
    add.add_argument(
        "--capacity-w", required=True, type=int, metavar="W", help="its rating; more earns nothing"
    )
    add.add_argument(
        "--avoided-co2",
        required=True,
        type=int,
        metavar="G",
        help="the grams of CO2 that a kWh avoids",
    )
    add.add_argument("--co2-source", required=True, metavar="TEXT", help="who states that factor")
    add_place(add, "of a solar plant whose records give no place")
    add.add_argument(
        "--needs-weather",
        action=argparse.BooleanOptionalAction,
        help="certify no hour without its irradiance",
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


def _add(arguments: Arguments) -> None:
    plant = do(arguments, plants.AddPlant)
    output.print_result(arguments.json, _values(plant), zone_of(arguments))


def _values(plant: Plant) -> dict[str, object]:
    kept = {name: value for name, value in vars(plant).items() if name not in ("time", "subject")}
    return {"point": plant.subject} | kept | {"end": None if plant.end == FOREVER else plant.end}


def _list(arguments: Arguments) -> None:
    headings = {
        "name": "Name",
        "technology": "Technology",
        "capacity_w": ">Capacity W",
        "avoided_g_per_kwh": ">Avoided g/kWh",
        "factor_source": "Source",
    }
    rows = map(_values, do(arguments, plants.ListPlants))
    output.print_rows(arguments.json, rows, {"point": "Point", **headings})


def _weather(arguments: Arguments) -> None:
    output.print_result(arguments.json, vars(do(arguments, plants.AddWeather)))


def _report(arguments: Arguments) -> None:
    rows = map(vars, do(arguments, plants.ExplainHours))
    output.print_rows(
        arguments.json, rows, {"start": "Hour", "verdict": "Verdict"}, zone_of(arguments)
    )
