"""Ways to share one supply among recorded sessions. Each returns the Wh drawn in every slot."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from . import planner, targets
from .flows import Network

SLOT_MINUTES = 15
SLOTS_PER_HOUR = 60 // SLOT_MINUTES


@dataclass(frozen=True, slots=True, eq=False)
class Stay:
    start: int
    end: int
    slot_wh: int
    need_wh: int


@dataclass(frozen=True, slots=True)
class Site:
    stays: list[Stay]
    price_rank: list[int]
    """For each slot, 0 at the lowest price, 1 at the next, and so on."""

    def arrivals(self) -> Iterator[tuple[list[Stay], range]]:
        """Yield the cars that arrive together, and the slots until the next do."""
        arriving = defaultdict(list)
        for stay in self.stays:
            arriving[stay.start].append(stay)
        starts = sorted(arriving)
        for start, end in zip(starts, [*starts[1:], len(self.price_rank)], strict=True):
            yield arriving[start], range(start, end)


def uncontrolled(site: Site) -> list[int]:
    load = [0] * len(site.price_rank)
    for stay in site.stays:
        for slot, wh in _flat_out(stay, stay.need_wh, list(range(stay.start, stay.end))).items():
            load[slot] += wh
    return load


def least_laxity(site: Site, supply_w: int) -> list[int]:
    """Serve first the car that can least afford to wait."""
    load = [0] * len(site.price_rank)
    left: dict[Stay, int] = {}
    for arrived, slots in site.arrivals():
        left |= {stay: stay.need_wh for stay in arrived}
        for slot in slots:
            left = {stay: wh for stay, wh in left.items() if wh and stay.end > slot}
            for stay in sorted(left, key=lambda stay: stay.end - left[stay] / stay.slot_wh):
                wh = min(left[stay], stay.slot_wh, supply_w // SLOTS_PER_HOUR - load[slot])
                left[stay] -= wh
                load[slot] += wh
    return load


def coordinated(site: Site, supply_w: int) -> list[int]:
    """Plan what is left at each arrival, knowing nothing of the cars still to come."""
    load = [0] * len(site.price_rank)
    left: dict[Stay, int] = {}
    for arrived, slots in site.arrivals():
        left = {stay: wh for stay, wh in left.items() if wh and stay.end > slots.start}
        left |= {stay: stay.need_wh for stay in arrived}
        for stay, schedule in _plan(site, left, slots.start, supply_w).items():
            for slot, wh in schedule.items():
                if slot in slots:
                    left[stay] -= wh
                    load[slot] += wh
    return load


def hindsight(site: Site, supply_w: int, *, level: bool = True) -> list[int]:
    """Know every session: deliver the most, at the least cost, and as flat as that allows."""
    count, rank = len(site.stays), np.array(site.price_rank)
    lengths = [stay.end - stay.start for stay in site.stays]
    network = Network(
        count + len(rank),
        np.repeat(np.arange(count), lengths),
        count + np.concatenate([np.arange(stay.start, stay.end) for stay in site.stays]),
        np.repeat([stay.slot_wh for stay in site.stays], lengths),
        np.zeros(sum(lengths), np.int64),
    )
    edges, most = np.arange(sum(lengths)), np.full(len(rank), supply_w // SLOTS_PER_HOUR)
    surplus = np.r_[[stay.need_wh for stay in site.stays], 0 * most]
    tiers = [np.flatnonzero(rank == tier) for tier in np.unique(rank)]
    for slots in tiers:
        surplus[count + slots] = -most[slots]
        surplus = network.push(surplus, edges)
    for slots in tiers if level else ():
        held = most[slots] + surplus[count + slots]
        network.level(count + slots, held, most[slots], edges, sending=False)
    load = np.zeros(len(rank), np.int64)
    np.add.at(load, network.head - count, network.flow)
    return [int(wh) for wh in load]


def _plan(site: Site, left: dict[Stay, int], now: int, supply_w: int) -> dict[Stay, dict[int, int]]:
    """Aim at the cheapest slots, and the earliest of those, which leaves room for later cars."""
    rank, supply_wh = site.price_rank, supply_w // SLOTS_PER_HOUR
    alone = {
        stay: _flat_out(stay, wh, sorted(range(now, stay.end), key=rank.__getitem__))
        for stay, wh in left.items()
    }
    width = max(stay.end for stay in left) - now
    wished = [0] * width
    for schedule in alone.values():
        for slot, wh in schedule.items():
            wished[slot - now] += wh
    if max(wished) <= supply_wh:
        return alone
    usable = [0] * width
    for stay, wh in left.items():
        for slot in range(stay.end - now):
            usable[slot] += min(stay.slot_wh, wh)
    # What does not fit where it is wished for goes to the next best slots.
    fitting = [min(wh, supply_wh) for wh in wished]
    moved = targets.cheapest(
        [rank[now + slot] * width + slot for slot in range(width)],
        [min(most, supply_wh) - wh for most, wh in zip(usable, fitting, strict=True)],
        sum(wished) - sum(fitting),
    )
    chargers = {
        str(n): planner.Charger("", stay.slot_wh * SLOTS_PER_HOUR, wh, range(stay.end - now))
        for n, (stay, wh) in enumerate(left.items())
    }
    target_wh = [wh + more for wh, more in zip(fitting, moved, strict=True)]
    plan = planner.solve(SLOT_MINUTES, target_wh, {"": [supply_w] * width}, chargers)
    rows = zip(left, plan.schedule_wh.values(), strict=True)
    return {stay: dict(enumerate(row, now)) for stay, row in rows}


def _flat_out(stay: Stay, need_wh: int, slots: list[int]) -> dict[int, int]:
    rests = range(need_wh, 0, -stay.slot_wh)
    return {slot: min(rest, stay.slot_wh) for slot, rest in zip(slots, rests, strict=False)}
