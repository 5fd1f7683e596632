"""NEM12, the interval data file of Australia's National Electricity Market.

A 200 record opens a channel, each 300 record is a day of it, and 400 records give the quality
of parts of that day.
"""

from datetime import datetime, timedelta, timezone

from . import amounts, choosing, dates, words
from .model import Channel, Context, FileError, Row, Sample, listed

_MARKET_TIME = timezone(timedelta(hours=10))
_DIRECTIONS = {"E": "import", "B": "export"}
_MINUTES_A_DAY = 1440


def recognises(rows: list[Row]) -> bool:
    kinds = [row.cells[0] for row in rows[:20]]
    declared = any(row.cells[1:2] in (["NEM12"], ["NEM13"]) for row in rows[:20])
    return declared or ("200" in kinds and "300" in kinds)


def read(rows: list[Row], context: Context) -> choosing.Chosen:
    context.understood |= {"format": "NEM12", "timezone": "UTC+10, the market's time all year"}
    reader = _Reader(context)
    for row in rows:
        reader.take(Row(row.line, row.cells + [""] * 9))
    if not any(row.cells[0] == "900" for row in rows[-20:]):
        context.warn("The closing 900 record is absent, so the file may have been cut short.")
    channels = reader.channels()
    chosen = choosing.by_options(channels, context) or _by_suffix(channels)
    for summed in chosen.values():
        if len(summed) > 1:
            _spread_nulls(summed)
    return chosen


def _spread_nulls(summed: list[Channel]) -> None:
    """Channels are circuits, so where one is null their sum is unknown."""
    null = {
        minute
        for channel in summed
        for s in channel.samples
        if not s.text
        for minute in _minutes(s)
    }
    for channel in summed if null else ():
        channel.samples = [
            s if null.isdisjoint(_minutes(s)) else s._replace(text="") for s in channel.samples
        ]


def _minutes(sample: Sample) -> range:
    return range(
        *(int(edge.timestamp()) // 60 for edge in (sample.time, sample.end or sample.time))
    )


def _by_suffix(channels: list[Channel]) -> choosing.Chosen:
    chosen: choosing.Chosen = {}
    for channel in channels:
        if channel.column[:1] in _DIRECTIONS and channel.unit != words.FOREIGN:
            chosen.setdefault(_DIRECTIONS[channel.column[0]], []).append(channel)
    if not chosen or len({channel.label for channel in channels}) > 1:
        raise FileError(
            f"it has the channels {listed(channel.name for channel in channels)}. Name those of "
            "this point with --import-column and --export-column, several as A+B."
        )
    return chosen


class _Reader:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._days: dict[tuple[str, str, str], dict[datetime, tuple[str, list[Sample]]]] = {}
        self._key: tuple[str, str, str] | None = None
        self._minutes = 0
        self._day: list[Sample] = []

    def take(self, row: Row) -> None:
        match row.cells[0]:
            case "200":
                self._open_channel(row)
            case "250":
                raise FileError("this is NEM13, which has no intervals. Ask for NEM12.", row.line)
            case "300":
                self._add_day(row)
            case "400":
                first, last, quality = row.cells[1:4]
                if not (_is_count(first) and _is_count(last)) or not (
                    1 <= int(first) <= int(last) <= len(self._day)
                ):
                    raise FileError("this 400 record names no intervals of a day.", row.line)
                self._qualify(int(first) - 1, int(last), quality)
            case kind if kind not in ("100", "500", "900") and (
                amounts.is_number(kind) or sum(map(amounts.is_number, row.cells)) > 2
            ):
                raise FileError(f"{kind[:40]!r} is not a NEM12 record. Is a line broken?", row.line)

    def channels(self) -> list[Channel]:
        return [
            Channel(f"{nmi} {suffix}", unit, suffix, nmi, [s for _, d in days.values() for s in d])
            for (nmi, suffix, unit), days in self._days.items()
        ]

    def _open_channel(self, row: Row) -> None:
        nmi, _, _, suffix, _, _, unit, minutes = row.cells[1:9]
        if not _is_count(minutes) or not int(minutes) or _MINUTES_A_DAY % int(minutes):
            raise FileError(f"{minutes[:40]!r} is not an interval length in minutes.", row.line)
        self._key = nmi[:40], suffix[:40].upper(), words.unit(unit.upper()) or words.FOREIGN
        self._minutes, self._day = int(minutes), []

    def _add_day(self, row: Row) -> None:
        if self._key is None:
            raise FileError("a 300 record comes before any 200 record.", row.line)
        count = _MINUTES_A_DAY // self._minutes
        values, rest = row.cells[2 : 2 + count], row.cells[2 + count :]
        if len(rest) < 4 or not rest[0][:1].isalpha():
            raise FileError(
                f"a day of {self._minutes}-minute intervals needs {count} values and then its "
                "quality. Download the file again.",
                row.line,
            )
        day = dates.read({row.cells[1]: row.line}, "", self._context)[row.cells[1]]
        day, step = day.replace(tzinfo=_MARKET_TIME), timedelta(minutes=self._minutes)
        self._day = [
            Sample(row.line, day + n * step, day + (n + 1) * step, text)
            for n, text in enumerate(values)
        ]
        self._qualify(0, count, rest[0])
        days, updated = self._days.setdefault(self._key, {}), rest[3]
        if day in days:
            earlier, samples = days[day]
            if updated == earlier and [s.text for s in samples] not in (values, [""] * count):
                raise FileError(
                    f"line {samples[0].line} has other values for this day. Remove one.", row.line
                )
            self._context.warn("Of a day that is given twice, the version updated last counts.")
            if updated < earlier:
                return
        days[day] = updated, self._day

    def _qualify(self, start: int, stop: int, quality: str) -> None:
        if quality.startswith("N"):  # Null data is written as zeros.
            self._day[start:stop] = [sample._replace(text="") for sample in self._day[start:stop]]
        elif quality.startswith(("E", "S", "F")):
            self._context.warn("Some values are the provider's estimates or substitutes.")


def _is_count(text: str) -> bool:
    return text.isdecimal() and len(text) < 5
