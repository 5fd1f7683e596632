"""gtime market"""

from collections.abc import Sequence
from datetime import UTC
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .. import files
from ..common import money
from ..common.garbage import uncollected
from ..errors import FieldError, InputError
from . import output
from .arguments import Arguments, Commands, add_place, between

if TYPE_CHECKING:
    from ..inputs.document import Node
    from ..market.profiles import Hourly, Profiles
    from ..market.simulation import Scenario, Study
    from ..meterfiles.reading import MeterFile

_FUNCTIONS = ("auction", "settle", "dsm", "p2p_allocate", "p2p")
_MOST_HOMES = 5_000
_MOST_HOURS = 366 * 24
_MOST_WH_IN_AN_HOUR = 10**9
_MOST_SHARES = 7
_ACCOUNT_HEADINGS = {
    "bought_wh": ">Bought Wh",
    "sold_wh": ">Sold Wh",
    "grid_import_wh": ">From grid Wh",
    "grid_export_wh": ">To grid Wh",
    "missing_intervals": ">Missing",
    "amount": ">Amount",
    "grid_only_amount": ">Grid alone",
    "billed_minor": ">Billed, minor units",
}


def register(commands: Commands) -> None:
    group = Commands(commands.listed("market"))
    add = group.add("run", "run a market mechanism on a JSON file", _run).add_argument
    add("function", choices=_FUNCTIONS, metavar="FUNCTION", help=", ".join(_FUNCTIONS))
    add("file", type=Path, metavar="FILE", help="the mechanism's input")

    simulate = group.add("simulate", "try a year of a community", _simulate)
    add = simulate.add_argument
    add("files", type=Path, nargs="*", metavar="FILE", help="a meter file for each home")
    add(
        "--homes",
        type=between(int, 1, _MOST_HOMES),
        metavar="N",
        help="generate so many (default: 50)",
    )
    add(
        "--seed",
        type=between(int, 0, 2**32),
        default=1,
        metavar="N",
        help="of homes and weather (default: 1)",
    )
    for flag, default, summary in (
        ("--solar", "15,30,60", "the shares of homes with panels to try"),
        ("--commission", "5,10,15", "the operator's mark-ups to try"),
        ("--retail", "0.24", "the grid's price per kWh"),
        ("--feed-in", "0.09", "what the grid pays per kWh"),
        ("--network-charge", "0", "per kWh traded locally"),
    ):
        kind = "PERCENT,..." if "," in default else "PRICE"
        add(flag, default=default, metavar=kind, help=f"{summary} (default: {default})")
    add(
        "--panel-kw",
        type=between(float, 0, 1000),
        default=3,
        metavar="KW",
        help="on each roof (default: 3)",
    )
    add_place(simulate, "of the panels (default: 45 north, for generated homes)")
    add("--timezone", metavar="ZONE", help="the zone of the meter files' local times")
    add("--svg", type=Path, metavar="FILE", help="plot the results")


def _run(arguments: Arguments) -> None:
    with uncollected():
        result = _result(arguments.function, _input(arguments.file, arguments.function))
    if arguments.json:
        output.print_json(result)
    else:
        _print_result(arguments.function, result)


def _input(path: Path, function: str) -> "Node":
    from ..inputs import document

    node = document.read(path)
    if node.get("input") is None:
        return node
    node.optional("function", function).choice([function])
    return node["input"]


def _result(function: str, node: "Node") -> dict[str, Any]:
    if function == "auction":
        from ..market import auction_cases

        return auction_cases.run(node)
    if function == "settle":
        from ..market import settlement_cases

        with output.progress("Settling", "intervals") as show:
            return settlement_cases.run(node, show)
    if function == "dsm":
        from ..market.dsm import cases as dsm

        with output.progress("Playing", "rounds") as show:
            return dsm.run(node, show)
    from ..market.p2p import cases as p2p

    if function == "p2p_allocate":
        return p2p.allocate(node)
    with output.progress("Pricing", "rounds") as show:
        return p2p.iterate(node, show)


def _print_result(function: str, result: dict[str, Any]) -> None:
    if function == "auction":
        output.print_fields({"Volume": f"{result['volume_wh']} Wh", "Price": result["price"]})
        print()
        output.print_table(["Order", ">Filled Wh"], result["fills_wh"].items())
    elif function == "settle":
        _print_settlement(result)
    elif function == "dsm":
        from ..market.dsm import cases as dsm

        output.print_fields(dsm.summary(result))
    else:
        from ..market.p2p import cases as p2p

        output.print_fields(p2p.summary(result))


def _print_settlement(result: dict[str, Any]) -> None:
    def cell(value: float) -> str:
        return f"{value:.4f}" if isinstance(value, float) else str(value)

    output.print_table(
        ["Member", *_ACCOUNT_HEADINGS.values()],
        (
            [name, *(cell(account[key]) for key in _ACCOUNT_HEADINGS)]
            for name, account in result["members"].items()
        ),
    )
    print()
    output.print_table(
        ["Paid to", ">Amount", ">Minor units"],
        ([name, cell(result[name]), minor] for name, minor in result["accounts_minor"].items()),
    )


def _simulate(arguments: Arguments) -> None:
    from ..market import profiles, simulation

    study = _study(arguments)
    if arguments.files:
        homes = _read_homes(arguments.files, arguments.timezone)
    else:
        homes = profiles.generate(arguments.homes or 50, study.seed, study.latitude_deg)
    with output.progress("Settling", "hours") as show:
        scenarios = simulation.simulate(homes, study, show)
    kind = "metered" if arguments.files else "generated"
    title = f"{len(homes.homes):,} {kind} homes over {len(homes.hours):,} hours"
    if arguments.json:
        report = {"homes": len(homes.homes), "hours": len(homes.hours)}
        output.print_json(report | {"scenarios": list(map(_describe, scenarios))})
    else:
        print(title, end="\n\n")
        _print_scenarios(scenarios)
    if arguments.svg:
        files.write(arguments.svg, simulation.plot(title, scenarios).encode())


def _study(arguments: Arguments) -> "Study":
    from ..inputs.times import zone
    from ..market.simulation import Study

    shares = _shares("solar", arguments.solar)
    if arguments.files and arguments.homes:
        raise InputError("--homes generates homes. Give either it or meter files.")
    if arguments.files and any(shares) and None in (arguments.latitude, arguments.longitude):
        raise InputError(
            "Added panels need the homes' place. Give --latitude and --longitude, or --solar 0."
        )
    return Study(
        solar_shares=shares,
        commissions=_shares("commission", arguments.commission),
        retail=Fraction(money.number_of("retail", arguments.retail)),
        feed_in=Fraction(money.number_of("feed_in", arguments.feed_in)),
        network_charge=Fraction(money.number_of("network_charge", arguments.network_charge)),
        panel_kw=arguments.panel_kw,
        latitude_deg=45 if arguments.latitude is None else arguments.latitude,
        longitude_deg=(arguments.longitude or 0) if arguments.files else 0,
        zone=zone(arguments.timezone) if arguments.files and arguments.timezone else UTC,
        seed=arguments.seed,
    )


def _shares(field: str, text: str) -> list[Fraction]:
    shares = sorted({Fraction(money.share_of(field, part)) for part in text.split(",")})
    if len(shares) > _MOST_SHARES:
        raise FieldError(field, f" takes up to {_MOST_SHARES} percentages, as in 5,10.")
    return shares


def _read_homes(paths: Sequence[Path], timezone: str | None) -> "Profiles":
    """The first file sets the hours, so that only one file is in memory at a time."""
    from ..inputs.text import read_bytes
    from ..market import profiles
    from ..meterfiles import reading
    from ..meterfiles.options import MAX_BYTES, Options

    if len(set(map(Path.resolve, paths))) < len(paths) or len(paths) > _MOST_HOMES:
        raise InputError(f"Give each home's file once, and at most {_MOST_HOMES:,} of them.")
    homes: dict[str, tuple[Hourly, Hourly]] = {}
    edges = range(0)
    with output.progress("Reading", "files") as show:
        for path in paths:
            file = reading.read(read_bytes(path, MAX_BYTES), path.name, Options(timezone=timezone))
            if "import" not in file.spans:
                raise InputError(f"{path} holds no imported energy. Give the home's meter file.")
            edges = edges or _last_year(file)
            homes[str(path)] = _hourly(file, edges)
            show(len(homes), len(paths))
    return profiles.metered(edges[0], homes)


def _last_year(file: "MeterFile") -> range:
    from ..market.profiles import HOUR_S

    first, last = file.spans["import"][0], file.spans["import"][-1]
    # An hourly file keeps its own edges, which some zones put at half past in UTC.
    wait_s = 0 if first.end - first.start == HOUR_S else -first.start % HOUR_S
    edges = range(first.start + wait_s, last.end + 1, HOUR_S)
    if len(edges) < 2:
        raise InputError(f"{file.name} covers no whole hour. Give a longer file.")
    return edges[-_MOST_HOURS - 1 :]


def _hourly(file: "MeterFile", edges: range) -> tuple["Hourly", "Hourly"]:
    """A file with no exports at all is a home without panels."""
    from ..common.spans import amounts

    hours = len(edges) - 1
    wh: dict[str, list[int | None]] = {"export": [0] * hours}
    spread = False
    for direction, spans in file.spans.items():
        hourly = amounts(edges, spans)
        spread |= any(part.spread for part in hourly)
        wh[direction] = [round(Fraction(a.mwh or 0, 1000)) if a.complete else None for a in hourly]
        if any((part or 0) > _MOST_WH_IN_AN_HOUR for part in wh[direction]):
            raise InputError(f"{file.name} has over 1 GWh in an hour. Check its unit.")
    missing = sum(None in pair for pair in zip(*wh.values(), strict=True))
    if missing == hours:
        raise InputError(
            f"{file.name} has no whole hour from {output.utc(edges[0])} to "
            f"{output.utc(edges[-1])}, which the first file covers. Give files of one period."
        )
    warnings = list(file.warnings)
    if missing:
        warnings.append(f"The home sits out {missing:,} of {hours:,} hours, which are missing.")
    if spread:
        warnings.append("Intervals that cross an hour's edge are shared out by time.")
    for warning in warnings:
        output.note(f"Warning: {file.name}: {warning}")
    return wh["import"], wh["export"]


def _describe(scenario: "Scenario") -> dict[str, object]:
    from ..market.simulation import mean_price

    return {
        "solar_share": float(scenario.solar_share),
        "commission": float(scenario.commission),
        "solar_homes": scenario.solar_homes,
        "volume_wh": scenario.volume_wh,
        "price": None if scenario.price is None else float(scenario.price),
        "savings": float(scenario.savings),
        "operator": float(scenario.operator),
        "peak_import_w": scenario.peak_import_w,
        "peak_export_w": scenario.peak_export_w,
        "months": {
            name: {"volume_wh": month.volume_wh, "mean_price_paid": mean_price(month)}
            for name, month in scenario.months.items()
        },
    }


def _print_scenarios(scenarios: Sequence["Scenario"]) -> None:
    from ..market.simulation import percent

    headings = "Solar,Roofs,Commission,Local kWh,Local price,Savings,Operator,Peak in kW,Out kW"
    output.print_table(
        [f">{heading}" for heading in headings.split(",")],
        (
            [
                percent(scenario.solar_share),
                scenario.solar_homes,
                percent(scenario.commission),
                f"{scenario.volume_wh / 1000:,.0f}",
                None if scenario.price is None else f"{float(scenario.price):.4f}",
                f"{float(scenario.savings):,.2f}",
                f"{float(scenario.operator):,.2f}",
                f"{scenario.peak_import_w / 1000:,.1f}",
                f"{scenario.peak_export_w / 1000:,.1f}",
            ]
            for scenario in scenarios
        ),
    )
