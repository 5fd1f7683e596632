"""A simulated week, as the signed records that meters would have made of it."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from zoneinfo import ZoneInfo

from ..common import sun
from ..records import encoding, envelope, record
from ..records.keys import PrivateKey
from ..records.record import Measure, Record

ZONE = ZoneInfo("America/Santiago")
DAYS = 7
PARK_W = 40_000
_STEP_S = 900
_PLACE = (-33.08, -70.93)


@dataclass(frozen=True)
class Meter:
    point: str
    power_w: Callable[[int], float]
    """Positive when drawing from the grid."""
    geo: list[int] | None = None


def records(meter: Meter, key: PrivateKey, until_s: int) -> Iterator[Record]:
    end = until_s - until_s % _STEP_S
    previous, registers, power_mw = record.NO_PREVIOUS, [0, 0], 0
    for sequence, time in enumerate(range(start_s(until_s), end + 1, _STEP_S)):
        volts = 231 - power_mw / 2e6 + _chance(meter.point, time)
        detail = {Measure.VOLTAGE_MV.value: [round(volts * 1000)], Measure.POWER_MW.value: power_mw}
        fields = (0, sequence, previous, meter.geo, [time, 0], meter.point, bytes(6), registers, 0)
        signed = envelope.sign(encoding.encode(dict(enumerate((*fields, detail), 1))), key)
        made = record.parse(signed)
        assert isinstance(made, Record)
        yield made
        previous, power_mw = signed.payload_hash, round(meter.power_w(time + _STEP_S // 2) * 1000)
        registers[power_mw < 0] += abs(power_mw) * _STEP_S // 3600


def start_s(until_s: int) -> int:
    midnight = datetime.fromtimestamp(until_s - DAYS * 86_400, ZONE)
    return int(midnight.replace(hour=0, minute=0, second=0).timestamp())


def sunshine(time_s: int) -> float:
    """Return the share of its capacity that a solar panel gives."""
    clear = max(0, math.sin(math.radians(sun.elevation_deg(*_PLACE, time_s))))
    cloudy = _chance("day", time_s // 86_400) ** 2
    return 0.85 * clear * (1 - 0.8 * cloudy * _chance("cloud", time_s // 1800))


def grid(time_s: int) -> dict[str, object]:
    """Return a snapshot in which sun and wind in the north, and gas, feed a town."""
    solar_mw = round(100 * sunshine(time_s))
    north = {"solar": solar_mw, "wind": 20}
    sent_mw = solar_mw + 10
    gas_mw = 120 - Decimal("0.94") * sent_mw
    return {
        "buses": [
            {"id": "north", "generation_mw": solar_mw + 20, "load_mw": 10, "technology_mw": north},
            {
                "id": "coast",
                "generation_mw": gas_mw,
                "load_mw": 0,
                "technology_mw": {"gas": gas_mw},
            },
            {"id": "town", "generation_mw": 0, "load_mw": 119},
        ],
        "lines": [
            {"from": "north", "to": "town", "sent_mw": sent_mw, "received_mw": 120 - gas_mw},
            {"from": "coast", "to": "town", "sent_mw": gas_mw, "received_mw": gas_mw - 1},
        ],
    }


def _chance(name: str, number: int) -> float:
    return random.Random(f"{name} {number}").random()


def _hour(time_s: int) -> float:
    local = datetime.fromtimestamp(time_s, ZONE)
    return local.hour + local.minute / 60


def _household(name: str, time_s: int) -> float:
    hour = _hour(time_s)
    meals = 700 * math.exp(-((hour - 7.5) ** 2)) + 1300 * math.exp(-((hour - 20) ** 2) / 5)
    return (260 + meals) * (0.6 + _chance(name, time_s))


def _workshop(time_s: int) -> float:
    working = datetime.fromtimestamp(time_s, ZONE).weekday() < 6 and 8 <= _hour(time_s) < 18
    return 450 + working * (4500 + 3000 * _chance("workshop", time_s))


def _garage(time_s: int) -> float:
    return 7360 * (1 <= _hour(time_s) < 2 + _chance("trip", time_s // 86_400))


_GEO = [round(degrees * 10**6) for degrees in _PLACE]
METERS = (
    Meter("house", lambda time_s: _household("house", time_s) - 3000 * sunshine(time_s)),
    Meter("solar", lambda time_s: -3000 * sunshine(time_s), _GEO),
    Meter("workshop", _workshop, _GEO),
    Meter("flat", lambda time_s: _household("flat", time_s)),
    Meter("garage", _garage),
    Meter("solar-park", lambda time_s: -PARK_W * sunshine(time_s), _GEO),
)
