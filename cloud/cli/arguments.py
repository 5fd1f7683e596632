"""What the commands' arguments have in common."""

import argparse
import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from ..errors import InputError

if TYPE_CHECKING:
    from decimal import Decimal
    from zoneinfo import ZoneInfo

    from ..ledger.store import Ledger, Writer
    from ..stack.home import Home

Arguments = argparse.Namespace
Number = TypeVar("Number", int, float)
_DATE = "such as 2026-03-01 or 2026-03-01T14:00"


class Commands:
    def __init__(self, parser: argparse.ArgumentParser) -> None:
        self._choices = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    def add(
        self, name: str, summary: str, run: Callable[[Arguments], int | None] | None = None
    ) -> argparse.ArgumentParser:
        description = summary[0].upper() + summary[1:] + "."
        parser = self._choices.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        parser.set_defaults(run=run)
        add_common(parser)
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


def add_currency(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--currency", required=True, metavar="CODE", help="such as EUR")


def add_tariff(parser: argparse.ArgumentParser, price: str | None = None) -> None:
    parser.add_argument(
        "--price",
        required=price is None,
        default=price,
        help="per kWh, outside any band" + (f" (default: {price})" if price else ""),
    )
    parser.add_argument(
        "--band",
        action="append",
        default=[],
        help="a time-of-use price such as 'mon-fri 08:00-20:00=0.18'; may be repeated",
    )


def decimal_of(flag: str, text: str, *, signed: bool = True) -> str:
    """Return a typed number as the ledger keeps it."""
    from .. import money

    try:
        return money.number(text, signed=signed)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def share_of(flag: str, percent: str) -> "Decimal":
    """Return a typed percentage as an exact part of 1."""
    from decimal import Decimal

    share = Decimal(decimal_of(flag, percent.rstrip("% "))).scaleb(-2)
    if not 0 <= share <= 1:
        raise InputError(f"{flag} takes a percentage from 0 to 100.")
    return share


def period_of(arguments: Arguments, zone: "ZoneInfo") -> tuple[int | None, int | None]:
    from ..inputs.times import instant

    start, end = (
        instant(text, zone) if text else None for text in (arguments.start, arguments.end)
    )
    return start, end


def start_of(arguments: Arguments, writer: "Writer") -> int:
    """Return `--from`, or else now."""
    from ..inputs.times import instant
    from ..ledger.points import zone

    return instant(arguments.start, zone(writer.past())) if arguments.start else writer.now_s


def home_of(arguments: Arguments, default: str = "~/.gtime") -> "Home":
    from ..stack.home import Home

    path = arguments.home or Path(os.environ.get("GTIME_HOME") or default)
    return Home(path.expanduser().resolve())


def ledger_of(
    arguments: Arguments, *, for_writing: bool = False
) -> AbstractContextManager["Ledger"]:
    from ..stack.database import open_ledger

    return open_ledger(home_of(arguments), for_writing=for_writing)
