"""Currents on one substation's wire, slot by slot, and what they deliver.

Charge is counted in mA·s (`mas`) and power in mW, in which every sum is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, groupby, pairwise

TICK_S = 300
GUARD_S = 30
MIN_MA = 6_000
STEP_MA = 100
MAX_STEPS = 96
MAS_PER_AH = 3_600_000


@dataclass(frozen=True, slots=True)
class Car:
    wh: list[int]
    w_per_a: int
    max_ma: int
    slots: Sequence[int]


def steps(ma: list[int]) -> int:
    """Count what a charger must store: the first current, each change, and the final stop."""
    return sum(1 for _ in groupby([*ma, 0]))


def step_up(mas: int, seconds: int) -> int:
    """The least step of current that carries this charge in this time."""
    return -(-mas // (seconds * STEP_MA)) * STEP_MA


def _charge(before_ma: int, ma: int) -> int:
    return ma * TICK_S - max(ma - before_ma, 0) * GUARD_S


class Line:
    """One car's currents. `room_mw` is shared with the other cars, and never goes below zero."""

    def __init__(self, car: Car, room_mw: list[int]) -> None:
        self.room_mw, self.w_per_a = room_mw, car.w_per_a
        self.max_ma = car.max_ma // STEP_MA * STEP_MA
        self.slots = set(car.slots) if self.max_ma >= MIN_MA else set()
        self.wh, self.least_wh = car.wh, MIN_MA * TICK_S * car.w_per_a // MAS_PER_AH
        self.due_mas = [-(-wh * MAS_PER_AH // car.w_per_a) for wh in accumulate(car.wh, initial=0)]
        self.ma = [0] * len(room_mw)
        self.given_mas = 0

    @property
    def left_mas(self) -> int:
        return self.due_mas[-1] - self.given_mas

    @cached_property
    def trickle_end(self) -> list[int]:
        """For each slot, the first from there on whose plan is nothing, or 6 A or more."""
        ends = list(range(len(self.wh) + 1))
        for slot in sorted(self.slots, reverse=True):
            if 0 < self.wh[slot] < self.least_wh:
                ends[slot] = ends[slot + 1]
        return ends

    def before(self, slot: int) -> int:
        return self.ma[slot - 1] if slot else 0

    def useful_ma(self, slot: int) -> int:
        """The most that is worth drawing in a slot that is still empty."""
        if self.left_mas <= 0 or slot not in self.slots:
            return 0
        ma = step_up(self.left_mas, TICK_S)
        if ma > self.before(slot):
            ma = step_up(self.left_mas - self.before(slot) * GUARD_S, TICK_S - GUARD_S)
        return min(max(ma, MIN_MA), self.max_ma)

    def draw(self, slot: int, ma: int) -> int:
        """Set a slot to the nearest allowed current at or below `ma`, and return that."""
        old = self.ma[slot]
        ma = min(ma, self.max_ma, old + self.room_mw[slot] // self.w_per_a) // STEP_MA * STEP_MA
        ma = ma if ma >= MIN_MA and slot in self.slots else 0
        if ma != old:
            self.given_mas += self._around(slot, ma) - self._around(slot, old)
            self.room_mw[slot] -= (ma - old) * self.w_per_a
            self.ma[slot] = ma
        return ma

    def restore(self, ma: list[int]) -> None:
        for slot in self.slots:
            self.draw(slot, ma[slot])

    def top_up(self, slots: set[int]) -> None:
        """Make up what is missing from free room: within runs first, then next to them."""
        if self.left_mas <= 0:
            return
        distance = self._distance_to_runs()
        for slot in sorted(slots, key=lambda slot: (distance[slot], -slot)):
            while self.left_mas > 0:
                old = self.ma[slot]
                if self.draw(slot, max(old + step_up(self.left_mas, TICK_S), MIN_MA)) == old:
                    break

    def flatten(self) -> None:
        """Lower the peaks that cost least for each step saved, until a charger can store them."""
        while steps(self.ma) > MAX_STEPS:
            levels = [
                (ma, list(slots)) for ma, slots in groupby(range(len(self.ma)), self.ma.__getitem__)
            ]
            heights = [0, *(ma for ma, _ in levels), 0]
            _, lower, slots = min(
                ((ma - beside) * len(slots) / (1 + (heights[n] == heights[n + 2])), beside, slots)
                for n, (ma, slots) in enumerate(levels)
                for beside in (heights[n], heights[n + 2])
                if beside < ma
            )
            for slot in slots:
                self.draw(slot, lower)

    def _around(self, slot: int, ma: int) -> int:
        after = self.ma[slot + 1] if slot + 1 < len(self.ma) else 0
        return _charge(self.before(slot), ma) + _charge(ma, after)

    def _distance_to_runs(self) -> list[int]:
        distance = [0 if ma else len(self.ma) for ma in self.ma]
        slots = range(len(distance))
        for near, slot in (*pairwise(slots), *pairwise(reversed(slots))):
            distance[slot] = min(distance[slot], distance[near] + 1)
        return distance
