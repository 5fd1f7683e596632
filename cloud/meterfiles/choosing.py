"""Decides which channels are import and which are export."""

import re

from . import words
from .model import Channel, Context, FileError, listed

Chosen = dict[str, list[Channel]]
_NAME_THEM = "--import-column or --export-column"


def choose(channels: list[Channel], about: str, context: Context) -> Chosen:
    """`about` is what else the file says of itself, for a channel that names no direction."""
    if named := by_options(channels, context):
        return named
    usable = _most_likely(channels)
    kinds: Chosen = {kind: [] for kind in ("import", "export", "used", "made", "net", "unnamed")}
    for channel in usable:
        kinds[_kind(channel.name)].append(channel)
    if kinds["used"] and kinds["made"] and bool(kinds["import"]) != bool(kinds["export"]):
        raise FileError(
            f"of {listed(c.name for c in usable)}, only one direction is at the grid connection. "
            f"Name those to read with {_NAME_THEM}."
        )
    taken = kinds["import"] or (not kinds["export"] and kinds["net"]) or kinds["used"]
    given = kinds["export"] or ([] if taken is kinds["net"] else kinds["made"])
    if not taken and kinds["export"]:
        taken = kinds["unnamed"] or kinds["net"]
    elif not taken and not given:
        return _without_direction(kinds["unnamed"], about, context)
    if kinds["made"] and taken and (taken is kinds["used"] or given is kinds["made"]):
        context.warn(
            "Consumption is taken as import, or production as export. That is what crossed the "
            f"meter only if none was used on site. To choose otherwise, use {_NAME_THEM}."
        )
    directions = {"import": taken, "export": given}
    return {way: _addends(some, f"--{way}-column") for way, some in directions.items() if some}


def by_options(channels: list[Channel], context: Context) -> Chosen:
    wanted = {"import": context.options.import_column, "export": context.options.export_column}
    chosen = {way: _named(channels, names, way) for way, names in wanted.items() if names}
    if len(chosen) == 2 and any(channel in chosen["export"] for channel in chosen["import"]):
        raise FileError(
            "a column cannot be both import and export. Name a signed column once, "
            "for the direction in which it is positive."
        )
    return chosen


def _named(channels: list[Channel], names: str, direction: str) -> list[Channel]:
    def matching(name: str) -> list[Channel]:
        wanted, part = name.strip().casefold(), f" {words.plain(name)} "
        return (
            [c for c in channels if wanted == c.name.casefold()]
            or [c for c in channels if wanted in (c.column.casefold(), c.label.casefold())]
            or [c for c in channels if part in f" {words.plain(c.name)} "]
        )

    whole = any(
        names.casefold() in (c.name.casefold(), c.column.casefold(), c.label.casefold())
        for c in channels
    )
    selected: list[Channel] = []
    for name in [names] if whole else names.split("+"):
        some = matching(name)
        if not some:
            raise FileError(
                f"no column {name[:80]!r} holds values. "
                f"--{direction}-column takes {listed(c.name for c in channels)}."
            )
        some = [channel for channel in some if channel.unit != words.FOREIGN]
        if not some:
            raise FileError(f"{name!r} is in a unit of neither energy nor active power.")
        selected += [c for c in _addends(some, f"--{direction}-column") if c not in selected]
    return selected


def _most_likely(channels: list[Channel]) -> list[Channel]:
    """Prefer energy to power, and a stated unit to none unless only the others name a flow."""
    electric = [
        channel
        for channel in channels
        if channel.unit != words.FOREIGN and not words.says(words.OTHER_QUANTITY, channel.name)
    ]
    if not electric:
        others = f" It has {listed(c.name for c in channels)}." if channels else ""
        raise FileError(
            f"no column of electric energy or power was found.{others} See {_NAME_THEM}."
        )
    power = [channel for channel in electric if channel.unit in words.MW_PER_UNIT]
    unitless = [channel for channel in electric if channel.unit is None]
    energy = [c for c in electric if c.unit and c.unit not in words.MW_PER_UNIT]
    flows = [channel for channel in unitless if words.names_a_flow(channel.name)]
    if energy:
        return energy + flows
    return power if power and not flows else unitless


def _kind(name: str) -> str:
    taken, given = words.says(words.FROM_GRID, name), words.says(words.TO_GRID, name)
    if taken != given:
        return "import" if taken else "export"
    if taken or words.says(words.NET, name):
        return "net"
    used, made = words.says(words.CONSUMED, name), words.says(words.PRODUCED, name)
    if used == made:
        return "unnamed"
    return "used" if used else "made"


def _without_direction(channels: list[Channel], about: str, context: Context) -> Chosen:
    channels = _addends(channels, _NAME_THEM)
    made = any(words.says(words.PRODUCED, part) for part in about.split())
    direction, other = ("export", "import") if made else ("import", "export")
    context.warn(
        f"{listed(c.name for c in channels)} names no direction, and is taken as {direction}. "
        f"If that is wrong, name it with --{other}-column."
    )
    return {direction: channels}


def _addends(channels: list[Channel], flag: str) -> list[Channel]:
    """Several channels add up if they are tariffs or phases of one, whose total is preferred."""
    if len({channel.name for channel in channels}) == 1:
        if len({channel.unit for channel in channels}) == len(channels):
            return channels  # The unit changes between rows.
    elif not any(words.says(words.SEPARATE_METER, channel.name) for channel in channels):
        for part in (words.PHASE, words.TARIFF):
            if len({_stem(channel.name, part) for channel in channels}) == 1:
                totals = [channel for channel in channels if not words.says(part, channel.name)]
                if not totals and len({words.plain(c.name) for c in channels}) == len(channels):
                    if not any("#" in channel.name for channel in channels):
                        return channels
                elif len(totals) == 1 and len(channels) > 2:
                    return totals
    raise FileError(
        f"{listed(channel.name for channel in channels)} could each be meant. "
        f"Name one with {flag}, or several as A+B to add them."
    )


def _stem(name: str, part: re.Pattern[str]) -> str:
    rest = words.TOTAL.sub("", part.sub("", words.plain(name)))
    return " ".join(word for word in rest.split() if word not in ("kwh", "wh", "k", "w"))
