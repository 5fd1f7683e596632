"""The curve that a fleet should follow, where no dispatcher supplies one.

Each curve sums to the energy asked for, or to the capacity if that is less.
"""

from bisect import bisect_right
from collections import defaultdict


def fill_valleys(
    demand_w: list[int], capacity_wh: list[int], energy_wh: int, slot_minutes: int
) -> list[int]:
    """Raise the lowest demand first. It is negative where wind and sun exceed the load."""
    return _pour([w * slot_minutes // 60 for w in demand_w], capacity_wh, energy_wh)


def cheapest(price: list[int], capacity_wh: list[int], energy_wh: int) -> list[int]:
    """Fill the cheapest slots first. Slots of one price share evenly."""
    slots_at = defaultdict(list)
    for slot, (cost, _) in enumerate(zip(price, capacity_wh, strict=True)):
        slots_at[cost].append(slot)
    target = [0] * len(price)
    for _, slots in sorted(slots_at.items()):
        shares = _pour([0] * len(slots), [capacity_wh[slot] for slot in slots], energy_wh)
        energy_wh -= sum(shares)
        for slot, wh in zip(slots, shares, strict=True):
            target[slot] = wh
    return target


def _pour(floors: list[int], depths: list[int], amount: int) -> list[int]:
    vessels = list(zip(floors, depths, strict=True))
    if amount <= 0 or amount >= sum(depths):
        return list(depths) if amount > 0 else [0] * len(depths)

    def filled(level: int) -> list[int]:
        return [min(max(level - floor, 0), depth) for floor, depth in vessels]

    levels = range(min(floors), max(floors) + amount + 1)
    level = levels[bisect_right(levels, amount, key=lambda level: sum(filled(level))) - 1]
    shares, higher = filled(level), filled(level + 1)
    rising = [slot for slot, share in enumerate(shares) if higher[slot] > share]
    for slot in rising[: amount - sum(shares)]:
        shares[slot] += 1
    return shares
