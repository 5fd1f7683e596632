"""From the chosen channels to energy by interval and direction."""

from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from ..common.spans import Span
from . import amounts, clocks, intervals, registers, words
from .choosing import Chosen
from .intervals import Period
from .model import Channel, Context, FileError, Value, listed

_OPPOSITE = {"import": "export", "export": "import"}
_MOST_MWH = 10**15
# Without a unit, values are kWh only if as Wh they would be less than a home's standby load.
_MOST_MW_IF_FRACTIONS, _MOST_MW_IF_WHOLE = 50 * 10**6, 5 * 10**6


@dataclass(frozen=True)
class Flows:
    spans: dict[str, list[Span]]
    empty: set[Period]
    """Listed in the file, with no value in either direction."""


@dataclass
class _Series:
    channel: Channel
    direction: str
    values: list[Value]
    unit: str
    kind: str = ""


def of_channels(chosen: Chosen, stamp: str | None, context: Context) -> Flows:
    mark = amounts.decimal_mark([channel for some in chosen.values() for channel in some], context)
    context.understood["decimal_mark"] = "comma" if mark == "," else "point"
    series = [
        _Series(channel, direction, clocks.place(channel, mark, context), _unit(channel, context))
        for direction, channels in chosen.items()
        for channel in channels
    ]
    _settle_kinds(series, context)
    parts: dict[str, list[list[Span]]] = {}
    named: set[Period] = set()
    for direction in chosen:
        own = [column for column in series if column.direction == direction]
        values = [value for column in own if column.kind != "register" for value in column.values]
        if len(values) == 1:  # The other direction may show how long an interval is.
            values = [
                value for column in series if column.kind != "register" for value in column.values
            ]
        periods = intervals.periods(values, stamp, context) if values else {}
        named.update(periods.values())
        each = [_spans(column, periods, context) for column in own]
        each = intervals.on_every_phase([column.channel.name for column in own], each, context)
        for column, spans in zip(own, each, strict=True):
            _check_size(column, spans, context)
            for way, part in _by_sign(column, spans, len(chosen) == 1, context).items():
                parts.setdefault(way, []).append(part)
        context.understood[direction] = " + ".join(
            f"{column.channel.name} [{column.kind}, {column.unit}]" for column in own
        )
    added = {way: intervals.add(some, context) for way, some in sorted(parts.items())[::-1]}
    added = {way: spans for way, spans in added.items() if spans}
    return Flows(added, named - {span[:2] for spans in added.values() for span in spans})


def _unit(channel: Channel, context: Context) -> str:
    unit = context.options.unit or channel.unit or "kWh"
    if unit == words.UNCLEAR:
        raise FileError(f"{channel.name!r} could be in mWh or MWh. Say which with --unit.")
    return unit


def _settle_kinds(series: list[_Series], context: Context) -> None:
    """A channel that does not show its kind, such as an idle one, is like the others."""
    for column in series:
        if column.unit in words.MW_PER_UNIT:
            column.kind = "power"
        else:
            column.kind = context.options.values or registers.judge(
                f"{column.channel.name} {column.channel.column}",
                column.values,
                words.MWH_PER_UNIT[column.unit],
            )
    shown = {column.kind for column in series} & {"register", "interval"}
    unsure = [column.channel.name for column in series if column.kind == "unsure"]
    if unsure and len(shown) != 1:
        raise FileError(
            f"{listed(unsure)} could be a running register or the energy of each interval. "
            "Say which with --values register or interval."
        )
    for column in series:
        if column.kind in ("flat", "unsure"):
            column.kind = "register" if shown == {"register"} else "interval"


def _spans(series: _Series, periods: dict[int, Period], context: Context) -> list[Span]:
    name = series.channel.name
    if series.kind == "register":
        return registers.differences(name, series.values, words.MWH_PER_UNIT[series.unit], context)
    spans: list[Span] = []
    for time, _, amount, line in series.values:
        if amount is None:
            continue
        start, end = periods[time]
        if spans and start < spans[-1].end:
            raise FileError(f"this interval of {name!r} overlaps the one before. Remove one.", line)
        if series.kind == "power":
            mwh = amount * words.MW_PER_UNIT[series.unit] * (end - start) / Decimal(3600)
        else:
            mwh = amount * words.MWH_PER_UNIT[series.unit]
        spans.append(Span(start, end, round(mwh)))
    if empty := [value.line for value in series.values if value.amount is None]:
        context.warn(
            f"{name!r}: empty values are missing, not zero ({len(empty):,}, first on line "
            f"{empty[0]})."
        )
    return spans


def _check_size(series: _Series, spans: list[Span], context: Context) -> None:
    name = series.channel.name
    if any(abs(span.mwh) > _MOST_MWH for span in spans):
        raise FileError(f"{name!r} has more than a terawatt-hour in one interval. Check --unit.")
    if context.options.unit or series.channel.unit or not spans:
        return
    mean_mw = 3600 * sum(abs(s.mwh) for s in spans) // sum(s.end - s.start for s in spans)
    fractions = any(value.amount % 1 for value in series.values if value.amount)
    if mean_mw > (_MOST_MW_IF_FRACTIONS if fractions else _MOST_MW_IF_WHOLE):
        raise FileError(f"{name!r} has no unit. Give it with --unit, such as Wh, kWh or W.")
    context.warn("No unit is stated, and kWh suits the values. If that is wrong, use --unit.")


def _by_sign(
    series: _Series, spans: list[Span], alone: bool, context: Context
) -> dict[str, list[Span]]:
    name, direction = series.channel.name, series.direction
    if all(span.mwh >= 0 for span in spans):
        return {direction: spans}
    if all(span.mwh <= 0 for span in spans) and (direction == "export" or not alone):
        context.warn(f"{name!r} is written with a minus sign, which is dropped.")
        return {direction: [span._replace(mwh=-span.mwh) for span in spans]}
    other = _OPPOSITE[direction]
    if not alone:
        line = next(value.line for value in series.values if value.amount and value.amount < 0)
        raise FileError(
            f"{name!r} is negative, though {other} has its own column. Correct it, or read it "
            f"alone as a signed column with --{direction}-column.",
            line,
        )
    context.warn(
        f"{name!r} is signed: positive is taken as {direction} and negative as {other}. "
        f"For the reverse, name it with --{other}-column."
    )
    return {
        direction: [span._replace(mwh=max(span.mwh, 0)) for span in spans],
        other: [span._replace(mwh=max(-span.mwh, 0)) for span in spans],
    }


def count_gaps(flows: Flows) -> int:
    """Count the stretches that no row covers."""
    periods = sorted({span[:2] for spans in flows.spans.values() for span in spans} | flows.empty)
    return sum(early[1] < late[0] for early, late in pairwise(periods))
