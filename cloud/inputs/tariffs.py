"""Time-of-use prices as people type them."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from ..common import money
from ..errors import InputError
from ..records.filings.prices import Band, Tariff

DAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_MOST_BANDS = 50
_DAY = f"(?:{'|'.join(DAYS)})"
_CLOCK = r"(\d\d?):(00|15|30|45)"
_BAND = re.compile(rf"(?:({_DAY})(?:-({_DAY}))? +)?{_CLOCK} *- *{_CLOCK} *= *(\S+)", re.ASCII)


def tariff(price: str, bands: Sequence[str], zone: ZoneInfo) -> Tariff:
    if len(bands) > _MOST_BANDS:
        raise InputError(f"A tariff has at most {_MOST_BANDS} bands.")
    parsed = [_band(text) for text in bands]
    monday = datetime(2024, 1, 1, tzinfo=UTC)
    for moment in (monday + timedelta(minutes=15 * n) for n in range(7 * 96)):
        both = [text for text, band in zip(bands, parsed, strict=True) if band.holds(moment)]
        if len(both) > 1:
            raise InputError(f"The bands {both[0]!r} and {both[1]!r} overlap on {moment:%a %H:%M}.")
    return Tariff(money.number(price), parsed, zone.key)


def bands_as_typed(priced: Tariff) -> list[str]:
    def typed(band: Band) -> str:
        days = "" if len(band.days) == len(DAYS) else f"{DAYS[band.days[0]]}-{DAYS[band.days[-1]]} "
        start, end = (
            "{:02}:{:02}".format(*divmod(minute, 60))
            for minute in (band.start_minute, band.end_minute)
        )
        return f"{days}{start}-{end}={band.price}"

    return list(map(typed, priced.bands))


def _band(text: str) -> Band:
    match = _BAND.fullmatch(text.strip().lower())
    start, end = (int(match[n]) * 60 + int(match[n + 1]) if match else 0 for n in (3, 5))
    if not match or start >= 1440 or end > 1440 or start == end:
        raise InputError(
            f"{text[:60]!r} is not a band. Write it as 'mon-fri 08:00-20:00=0.18', "
            "in whole quarter hours."
        )
    first, last = (DAYS.index(match[1]), DAYS.index(match[2] or match[1])) if match[1] else (0, 6)
    days = [(first + n) % 7 for n in range((last - first) % 7 + 1)]
    return Band(days, start, end, money.number(match[7]))
