"""What the commands have in common: their arguments, and how they ask for an operation."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar
from zoneinfo import ZoneInfo

from . import output

if TYPE_CHECKING:
    from ..accounts.scope import Operation, Scope
    from ..stack.home import Home

Arguments = argparse.Namespace
Run = Callable[[Arguments], int | None]
Result = TypeVar("Result")
Number = TypeVar("Number", int, float)
_PRICE = "per kWh, outside any band"
_BAND = "a time-of-use price such as 'mon-fri 08:00-20:00=0.18'; may be repeated"
_DATE = "such as 2026-03-01 or 2026-03-01T14:00"


class Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(self, name: str, summary: str, run: Run | None = None) -> argparse.ArgumentParser:
        description = summary[0].upper() + summary[1:] + "."
        parser = self._choices.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        parser.set_defaults(run=run, parser=parser)
        add_common(parser)
        return parser

    def listed(self, name: str, run: Run | None = None) -> argparse.ArgumentParser:
        """Return the parser of one that has been added already."""
        parser: argparse.ArgumentParser = self._choices.choices[name]
        parser.set_defaults(run=run)
        return parser

    def group(self, name: str, summary: str) -> "Commands":
        return Commands(self.add(name, summary))


def add_common(parser: argparse.ArgumentParser) -> None:
    """Add the options that may stand before or after a command's name."""
    common = parser.add_argument_group("common options")
    common.add_argument(
        "--home",
        type=Path,
        metavar="DIR",
        default=argparse.SUPPRESS,
        help="the installation (default: GTIME_HOME, else ~/.gtime)",
    )
    common.add_argument(
        "--json", action="store_true", default=argparse.SUPPRESS, help="report as JSON"
    )


def between(kind: type[Number], low: Number, high: Number) -> Callable[[str], Number]:
    def parse(text: str) -> Number:
        try:
            if low <= kind(text) <= high:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {noun} from {low} to {high}")

    return parse


def add_point(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("point", metavar="POINT", help="a point from `gtime point list`")


def add_start(parser: argparse.ArgumentParser, default: str | None, meaning: str = _DATE) -> None:
    """Add `--from`, which is required unless `default` says what holds without it."""
    parser.add_argument(
        "--from",
        dest="start",
        required=default is None,
        metavar="DATE",
        help=f"{meaning}, in the site's zone" + (f" (default: {default})" if default else ""),
    )


def add_period(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    add_start(parser, default)
    parser.add_argument(
        "--to",
        dest="end",
        required=default is None,
        metavar="DATE",
        help="the end, itself not included",
    )


def add_place(parser: argparse.ArgumentParser, remark: str) -> None:
    for flag, most, direction in (("--latitude", 90, "north"), ("--longitude", 180, "east")):
        parser.add_argument(
            flag, type=between(float, -most, most), metavar="DEG", help=f"{direction}; {remark}"
        )


def add_broker_ca(parser: argparse.ArgumentParser) -> None:
    meaning = "the CA's certificate, for an mqtts:// broker"
    parser.add_argument("--broker-ca", type=Path, metavar="FILE", help=meaning)


def add_currency(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument("--currency", required=required, metavar="CODE", help="such as EUR")


def add_tariff(parser: argparse.ArgumentParser, price: str | None = None) -> None:
    parser.add_argument(
        "--price",
        required=price is None,
        default=price,
        help=_PRICE + (f" (default: {price})" if price else ""),
    )
    parser.add_argument("--band", action="append", default=[], help=_BAND)


def add_tariff_changes(parser: argparse.ArgumentParser, *, needs_price: bool = False) -> None:
    """What is left out is None, and not a default."""
    parser.add_argument("--price", required=needs_price, help=_PRICE)
    bands = parser.add_mutually_exclusive_group()
    bands.add_argument("--band", action="append", help=_BAND)
    bands.add_argument(
        "--no-bands", dest="band", action="store_const", const=[], help="one price at all hours"
    )


def home_of(arguments: Arguments, default: str = "~/.gtime") -> "Home":
    from ..stack.home import Home

    path = arguments.home or Path(os.environ.get("GTIME_HOME") or default)
    return Home(path.expanduser().resolve())


def flag_of(arguments: Arguments, field: str) -> str:
    """Return what the command calls a field of its request."""
    for action in arguments.parser._actions:
        if action.dest == field:
            return str(action.option_strings[0] if action.option_strings else action.metavar)
    return field


def do(arguments: Arguments, operation: "type[Operation[Result]]", **given: object) -> Result:
    """Carry an operation out. Its fields that are not `given` are the arguments of their names."""
    from dataclasses import fields

    from ..stack.console import scope_at

    if arguments.scope is None:
        opening = scope_at(home_of(arguments), output.note, output.progress)
        arguments.scope = arguments.opened.enter_context(opening)
    scope: Scope = arguments.scope
    names = {field.name for field in fields(operation)}  # type: ignore[arg-type]
    typed = {name: value for name, value in vars(arguments).items() if name in names}
    return scope.do(operation(**typed | given))


def zone_of(arguments: Arguments) -> ZoneInfo:
    """Return the site's zone, in which people are shown times."""
    from ..metering.operations.site import GetSite

    return do(arguments, GetSite).zone
