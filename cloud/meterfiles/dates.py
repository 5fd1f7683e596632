"""Dates and times of day as files spell them."""

import re
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta, timezone
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from . import words
from .model import Context, FileError

YEARS = range(1971, 2200)
_MONTHS = (
    "jan|ene|gen",
    "feb|fev",
    "mar|maa|mrt|mrz",
    "apr|avr|abr",
    "may|mai|mei|mag|maj",
    "jun|juin|giu",
    "jul|juil|lug",
    "aug|aou|ago",
    "sep|set",
    "oct|okt|ott|out",
    "nov",
    "dec|dez|dic|des",
)
_HOURS_AHEAD = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1}
_HOURS_AHEAD |= {"cest": 2, "mesz": 2, "eet": 2, "eest": 3, "aest": 10, "aedt": 11}
_NAME = r"[^\W\d_]{3,10}"
_DATE = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )??(?:"
    rf"(\d{{1,4}}|{_NAME})(?:st|nd|rd|th)?([-/. ]) ?(\d\d?|{_NAME})(?:st|nd|rd|th)?"
    r"(?:[-/.,] ?| )(\d{4}|\d\d?)(?![\d:])\.?"
    r"|((?:19|20)\d\d)([01]\d)([0-3]\d)(?=$|[T _]|\d{4}$|\d{6}$)"
    r"|((?:19|20)\d\d)-([01]\d)$"
    r")(?:T|_|,? (?:- |at )?)?(.*)"
)
_CLOCK = re.compile(
    r"(\d\d?)(?:[:.h]?(\d\d)(?:[:.]?(\d\d)([.,]\d{1,9})?)?|(?= ?[ap]))(?: ?([ap])\.?m\.?| uhr)?"
    rf" ?\(?({'|'.join(_HOURS_AHEAD)})?\)? ?(?:([+-])([01]?\d):?([0-5]\d)?)?(?: [a-z]{{3,4}})??",
    re.I | re.ASCII,
)
_RANGE = re.compile(
    r"(.*\d:\d\d(?: ?[ap]m)?)(?: [-\u2013] | to |[-\u2013](?=\d))(.*\d:\d\d.*)", re.I
)
_EPOCH = re.compile(r"([1-3]\d{9})(\d{3}|\d{6}|\d{9}|\.\d+)?", re.ASCII)
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d+)?", re.ASCII)


class Clock(NamedTuple):
    since_midnight: timedelta
    offset: timezone | None = None


class Date(NamedTuple):
    """The three parts as written, and their order if the spelling shows it."""

    parts: tuple[int, int, int]
    order: str | None
    separator: str
    short_year: bool = False


@lru_cache(maxsize=4096)
def clock(text: str) -> Clock | None:
    match = _CLOCK.fullmatch(text)
    if not match or (text[-3:].isalpha() and not (match[6] or match[7] or match[5] or "h" in text)):
        return None
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        hour = hour % 12 + (12 if match[5].lower() == "p" else 0)
    if minute > 59 or second > 59 or (hour, minute, second) > (24, 0, 0):
        return None
    second += match[4] is not None and match[4][1] == "9"  # Spreadsheets fall just short.
    offset = None
    if match[7]:
        ahead = timedelta(hours=int(match[8]), minutes=int(match[9] or 0))
        offset = timezone(ahead if match[7] == "+" else -ahead)
    elif match[6]:
        offset = timezone(timedelta(hours=_HOURS_AHEAD[match[6].lower()]))
    return Clock(timedelta(hours=hour, minutes=minute, seconds=second), offset)


def halves(text: str) -> tuple[str, str]:
    """Part '00:00-00:15' into a start and an end. In '00:00:00-05:00' the end is an offset."""
    match = _RANGE.fullmatch(text) if len(text) < 80 and text.count(":") > 1 else None
    if not match:
        return text, ""
    if text[len(match[1])] == "-" and (
        match[1].count(":") != match[2].count(":") or not _CLOCK.fullmatch(match[1])
    ):
        return text, ""
    return match[1], match[2]


def is_clock(text: str) -> bool:
    return bool(re.search(r"(?i)\d(:|h\d| ?[ap]m)", text[:40])) and bool(clock(halves(text)[0]))


def is_date(text: str) -> bool:
    return spelling(halves(text)[0]) is not None


def is_epoch(text: str) -> bool:
    return _EPOCH.fullmatch(text) is not None


def is_serial(text: str) -> bool:
    return _SERIAL.fullmatch(text) is not None


def from_number(text: str) -> str:
    """Spell a Unix time or a spreadsheet's day number as ISO 8601. Leave anything else."""
    if match := _EPOCH.fullmatch(text):
        return datetime.fromtimestamp(int(match[1]), UTC).isoformat()
    if is_serial(text):
        minutes = round(float(text.replace(",", ".")) * 1440)
        moment = datetime(1899, 12, 30, tzinfo=UTC) + timedelta(minutes=minutes)
        return f"{moment:%Y-%m-%d %H:%M}".removesuffix(" 00:00")
    return text


@lru_cache(maxsize=4096)
def spelling(text: str) -> tuple[Date, Clock | None] | None:
    match = _DATE.fullmatch(text) if 6 <= len(text) < 80 else None
    if not match:
        return None
    time = clock(match[10]) if match[10] else None
    if match[10] and time is None:
        return None
    if not match[1]:
        parts = int(match[5] or match[8]), int(match[6] or match[9]), int(match[7] or 1)
        return Date(parts, "ymd", ""), time
    first, second, third = match.group(1, 3, 4)
    one, two = _number(first), _number(second)
    order = "ymd" if first.isdigit() and len(first) == 4 else None
    if one is None or two is None or (order is None and len(third) == 1):
        return None
    if order is None and first.isalpha():
        order = "mdy"
    elif order is None and second.isalpha():
        order = "dmy"
    return Date((one, two, int(third)), order, match[2], len(third) == 2), time


def read(lines: Mapping[str, int], header: str, context: Context) -> dict[str, datetime]:
    """Read every text in the one order of day and month that suits them all."""
    spelt: dict[str, tuple[Date, Clock | None]] = {}
    for text, line in lines.items():
        if (clock := spelling(text)) is None:
            raise FileError(f"{text[:40]!r} is not a date and time. Correct it.", line)
        spelt[text] = clock
    open_dates = {date: text for text, (date, _) in reversed(spelt.items()) if not date.order}
    order = "ymd"
    if open_dates:
        timed = len({time for _, time in spelt.values()}) > 1
        examples = {date: (text, lines[text]) for date, text in open_dates.items()}
        order = context.options.date_order or _order(examples, header, timed, context)
        context.understood["date_order"] = order
    moments = {}
    for text, (date, time) in spelt.items():
        day = _day(date, date.order or order)
        if day is None:
            way_out = "Correct it" if date.order else f"The order is {order}; see --date-order"
            raise FileError(f"{text!r} is not a possible date. {way_out}.", lines[text])
        moments[text] = (day + time.since_midnight).replace(tzinfo=time.offset) if time else day
    return moments


def _order(
    examples: Mapping[Date, tuple[str, int]], header: str, timed: bool, context: Context
) -> str:
    first = min(examples, key=lambda date: examples[date][1])
    orders = ["dmy", "mdy", "ymd"] if first.short_year else ["dmy", "mdy"]
    days = {order: [_day(date, order) for date in examples] for order in orders}
    fewest = min(read.count(None) for read in days.values())
    fitting = [order for order in orders if days[order].count(None) == fewest]
    if fewest or all(days[order] == days[fitting[0]] for order in fitting):
        return fitting[0]
    stated = re.search(r"(?i)(dd|mm|yy)\W(mm|dd)\W", header)
    hint = {"dd": "dmy", "mm": "mdy", "yy": "ymd"}[stated[1].lower()] if stated else None
    if (hint := hint or ("dmy" if first.separator == "." else None)) and hint in fitting:
        return hint
    # Twelve dates without times could as well be the first of each month.
    adjoining = [order for order in fitting if _adjoin(days[order])]
    if len(adjoining) == 1 and (timed or len(examples) > 12):
        context.warn(
            f"The dates are read as {adjoining[0]}, which alone makes the days follow each other. "
            "If that is wrong, use --date-order."
        )
        return adjoining[0]
    ambiguous = (date for date in examples if len({_day(date, order) for order in fitting}) > 1)
    date = min(ambiguous, key=lambda date: examples[date][1])
    text, line = examples[date]
    readings = " or ".join(f"{_day(date, order):%-d %B %Y} ({order})" for order in fitting)
    raise FileError(f"{text} could be {readings}. Say which with --date-order.", line)


def _adjoin(days: Iterable[datetime | None]) -> bool:
    steps = [(late - early).days for early, late in pairwise(sorted(filter(None, days)))]
    return bool(steps) and max(steps) < 7


@lru_cache(maxsize=4096)
def _day(date: Date, order: str) -> datetime | None:
    year, month, day = (date.parts[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 71 else 1900
    try:
        return datetime(year, month, day) if year in YEARS else None  # noqa: DTZ001
    except ValueError:
        return None


def _number(part: str) -> int | None:
    if part.isdecimal():
        return int(part)
    months = (n for n, names in enumerate(_MONTHS, 1) if re.match(names, words.plain(part)))
    return next(months, None)
