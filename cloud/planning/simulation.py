"""Recorded sessions, replayed under each strategy and compared."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from fractions import Fraction
from functools import cache, partial
from zoneinfo import ZoneInfo

from ..common import plots
from ..common.progress import Progress
from ..errors import InputError
from ..records.filings.prices import Tariff
from . import strategies
from .feeder import Feeder
from .sessionfile import Session
from .strategies import SLOT_MINUTES, SLOTS_PER_HOUR, Site, Stay

# 630 kVA, and 200 m of 240 mm² aluminium with no other load.
EXAMPLE_FEEDER = Feeder(400, 630_000, 0.04, (0.03 + 0.016j,), (0,) * 24, 1)
MAX_SLOTS_OF_STAYS = 5_000_000
_SLOT_S = SLOT_MINUTES * 60
_DAY_SLOTS = 24 * SLOTS_PER_HOUR
_STEP_W = 100
_ENOUGH = Fraction(99, 100)


@dataclass(frozen=True, slots=True)
class Outcome:
    strategy: str
    knows: str
    load_wh: list[int]
    cost: Fraction
    drop: float | None
    smallest_supply_w: int

    @property
    def peak_w(self) -> int:
        return max(self.load_wh) * SLOTS_PER_HOUR


@dataclass(frozen=True, slots=True)
class Comparison:
    times: list[datetime]
    need_wh: int
    supply_w: int
    outcomes: list[Outcome]


def compare(
    sessions: list[Session],
    charger_w: int,
    supply_w: int | None,
    tariff: Tariff,
    feeder: Feeder,
    progress: Progress,
) -> Comparison:
    """With no supply given, take the least at which every controlled strategy delivers 99 %."""
    origin = min(session.arrival for session in sessions) // _SLOT_S * _SLOT_S
    stays = [_stay(session, origin, charger_w) for session in sessions if session.wh]
    if not 0 < sum(stay.end - stay.start for stay in stays) <= MAX_SLOTS_OF_STAYS:
        raise InputError(
            f"Give sessions with some energy, and at most {MAX_SLOTS_OF_STAYS:,} quarter hours "
            "of parking in all."
        )
    starts = [origin + slot * _SLOT_S for slot in range(max(stay.end for stay in stays))]
    times = [datetime.fromtimestamp(start, ZoneInfo(tariff.zone)) for start in starts]
    prices = [tariff.at(start) for start in starts]
    rank = {price: n for n, price in enumerate(sorted(set(prices)))}
    site = Site(stays, [rank[price] for price in prices])
    need_wh, free = sum(stay.need_wh for stay in stays), strategies.uncontrolled(site)
    peak_w = max(free) * SLOTS_PER_HOUR
    done = 0

    def replay(strategy: Callable[[Site, int], list[int]], supply_w: int) -> list[int]:
        nonlocal done
        done += 1
        progress(done, 0)
        return strategy(site, supply_w)

    def smallest(load_at: Callable[[int], list[int]], least_w: int) -> int:
        return _smallest(lambda w: sum(load_at(w)) >= _ENOUGH * need_wh, least_w)

    def outcome(name: str, knows: str, load: list[int], smallest_w: int) -> Outcome:
        cost = sum((price * wh for price, wh in zip(prices, load, strict=True) if wh), Fraction())
        return Outcome(name, knows, load, cost / 1000, _drop(feeder, times, load), smallest_w)

    laxity = cache(partial(replay, strategies.least_laxity))
    planned = cache(partial(replay, strategies.coordinated))
    bound_w = smallest(partial(replay, partial(strategies.hindsight, level=False)), _STEP_W)
    laxity_w, planned_w = smallest(laxity, bound_w), smallest(planned, bound_w)
    supply_w = supply_w or max(laxity_w, planned_w)
    return Comparison(
        times,
        need_wh,
        supply_w,
        [
            outcome("uncontrolled", "nothing", free, peak_w),
            outcome("least-laxity-first", "declared", laxity(supply_w), laxity_w),
            outcome("coordinated", "declared", planned(supply_w), planned_w),
            outcome("hindsight", "everything", replay(strategies.hindsight, supply_w), bound_w),
        ],
    )


def plot(title: str, comparison: Comparison) -> str:
    quarters = [f"{time:%H:%M}" for time in comparison.times]
    labels, days = sorted(set(quarters)), Counter(quarters)

    def mean_day(load: list[int]) -> list[float]:
        total: Counter[str] = Counter()
        for quarter, wh in zip(quarters, load, strict=True):
            total[quarter] += wh
        return [total[label] * SLOTS_PER_HOUR / days[label] / 1000 for label in labels]

    def bars(name: str, value: Callable[[Outcome], float | None]) -> plots.Bars:
        return plots.Bars(
            name, {outcome.strategy: value(outcome) for outcome in comparison.outcomes}
        )

    free = comparison.outcomes[0].load_wh
    first = max(free.index(max(free)) - _DAY_SLOTS // 4, 0)
    day = slice(first, first + _DAY_SLOTS)
    busiest = {
        outcome.strategy: [wh * SLOTS_PER_HOUR / 1000 for wh in outcome.load_wh[day]]
        for outcome in comparison.outcomes
    }
    mean = {outcome.strategy: mean_day(outcome.load_wh) for outcome in comparison.outcomes}
    return plots.draw(
        f"{title}, on a supply of {comparison.supply_w / 1000:,.1f} kW",
        [
            plots.Lines(
                f"The busiest day, from {comparison.times[first]:%Y-%m-%d} (kW)",
                quarters[day],
                busiest,
            ),
            plots.Lines("The mean day (kW)", labels, mean),
            bars("Energy delivered (kWh)", lambda outcome: sum(outcome.load_wh) / 1000),
            bars("Peak (kW)", lambda outcome: outcome.peak_w / 1000),
            bars("Cost", lambda outcome: float(outcome.cost)),
            bars("Worst voltage drop (%)", lambda outcome: outcome.drop and outcome.drop * 100),
            bars("Smallest supply for 99 % (kW)", lambda outcome: outcome.smallest_supply_w / 1000),
        ],
    )


def _stay(session: Session, origin: int, charger_w: int) -> Stay:
    """A car that took more than the charger's power allows had a faster one."""
    start = (session.arrival - origin) // _SLOT_S
    end = max(-((origin - session.departure) // _SLOT_S), start + 1)
    slot_wh = max(charger_w // SLOTS_PER_HOUR, -(-session.wh // (end - start)))
    return Stay(start, end, slot_wh, session.wh)


def _smallest(enough: Callable[[int], bool], least_w: int) -> int:
    """Search upwards from a lower bound, in steps of 100 W, to within 1 %."""
    low, high = least_w // _STEP_W - 1, least_w // _STEP_W
    stride = high // 8 + 1
    while not enough(high * _STEP_W):
        low, high, stride = high, high + stride, stride * 2
    while high - low > max(high // 100, 1):
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle * _STEP_W) else (middle, high)
    return high * _STEP_W


def _drop(feeder: Feeder, times: list[datetime], load: list[int]) -> float | None:
    peak_w: Counter[int] = Counter()
    for time, wh in zip(times, load, strict=True):
        base_w = feeder.base_load_w[time.hour]
        peak_w[base_w] = max(peak_w[base_w], wh * SLOTS_PER_HOUR)
    drops = [feeder.drop(base_w, charging_w) for base_w, charging_w in peak_w.items()]
    return None if None in drops else max(drop or 0.0 for drop in drops)
