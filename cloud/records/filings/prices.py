"""Prices per kWh, as decimals written as text."""

from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

_QUARTER_S = 900


@dataclass(frozen=True)
class Band:
    """A price for some local quarter hours. It runs over midnight if it ends before it starts."""

    days: list[int]
    """Those on which it starts; Monday is 0."""
    start_minute: int
    end_minute: int
    price: str

    def holds(self, local: datetime) -> bool:
        minute = local.hour * 60 + local.minute
        if self.start_minute < self.end_minute:
            return local.weekday() in self.days and self.start_minute <= minute < self.end_minute
        if minute >= self.start_minute:
            return local.weekday() in self.days
        return minute < self.end_minute and (local.weekday() - 1) % 7 in self.days


@dataclass(frozen=True)
class Tariff:
    price: str
    """Outside the bands."""
    bands: list[Band]
    zone: str

    def text_at(self, unix_seconds: int) -> str:
        local = datetime.fromtimestamp(unix_seconds, ZoneInfo(self.zone))
        return next((band.price for band in self.bands if band.holds(local)), self.price)

    def at(self, unix_seconds: int) -> Fraction:
        return Fraction(self.text_at(unix_seconds))

    def mean(self, start: int, end: int) -> Fraction:
        quarters = range(start, end, _QUARTER_S)
        return sum(map(self.at, quarters), Fraction()) / len(quarters)
