"""Suggested schedules: the demand-management game, with cycles that run in one piece.

Billing is marginal, since a net exporter has no share of the community's energy. Cycles take
turns to pick a start; then divisible loads and batteries go to their equilibrium around them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from .dsm import central, devices, rounds
from .dsm.model import Game, Plans, Player
from .quadratic import Floats

_WEIGHT = 0.6  # The middle of the published weights of discomfort, for g = 1.
_WEAR = 0.01  # Enough that batteries share the work and never charge one another for nothing.
_MOST_PASSES = 3
_MOST_ROUNDS = 20
_LEAST_GAIN = 1e-6


@dataclass(frozen=True, slots=True)
class Appliance:
    """It would run for `slots` slots from `preferred_start`. If divisible, power is a maximum."""

    name: str
    power_w: int
    slots: int
    allowed: Sequence[int]
    preferred_start: int
    in_one_piece: bool


@dataclass(frozen=True, slots=True)
class Battery:
    """It starts and ends the day half full."""

    capacity_wh: int
    max_w: int


@dataclass(frozen=True, slots=True)
class Home:
    """`base_w` is net of solar power."""

    base_w: list[int]
    appliances: list[Appliance]
    battery: Battery | None


@dataclass(frozen=True, slots=True)
class Suggestion:
    """`battery_w` is positive when charging, and empty without a battery."""

    appliance_w: dict[str, list[int]]
    battery_w: list[int]


def check(home: Home, slot_count: int) -> None:
    if len(home.base_w) != slot_count:
        raise InputError(f"The base load has {len(home.base_w)} slots; the day has {slot_count}.")
    if home.battery and min(home.battery.capacity_wh, home.battery.max_w) <= 0:
        raise InputError("The battery needs a capacity and a power above 0.")
    seen = set()
    for appliance in home.appliances:
        if appliance.name in seen:
            raise InputError(f"Two appliances are called {appliance.name!r}. Rename one.")
        seen.add(appliance.name)
        if appliance.power_w <= 0 or not 0 < appliance.slots <= slot_count:
            raise InputError(
                f"{appliance.name!r} needs a power above 0 W, and a run of at most a day."
            )
        if not all(0 <= slot < slot_count for slot in appliance.allowed):
            raise InputError(
                f"{appliance.name!r} must keep to the day's slots, 0 to {slot_count - 1}."
            )
        if appliance.preferred_start not in _starts(appliance):
            raise InputError(
                f"The usual run of {appliance.name!r} does not fit its allowed times. Widen them."
            )


def day(slot_minutes: int, homes: Mapping[str, Home], fixed_w: list[int]) -> dict[str, Suggestion]:
    """`fixed_w` is load that nobody here can move, such as the coordinated chargers'."""
    for name, home in homes.items():
        try:
            check(home, len(fixed_w))
        except InputError as error:
            raise InputError(f"Home {name!r}: {error}") from None
    homes = {
        name: replace(
            home, appliances=sorted(home.appliances, key=lambda appliance: appliance.name)
        )
        for name, home in sorted(homes.items())
    }
    players = {name: _player(home, slot_minutes) for name, home in homes.items()}
    cycles = {
        (name, appliance.name): _Cycle(appliance, appliance.preferred_start)
        for name, home in homes.items()
        for appliance in home.appliances
        if appliance.in_one_piece
    }

    def around_cycles() -> Game:
        load_w = sum(
            (np.array(cycle.watts(len(fixed_w))) for cycle in cycles.values()), np.array(fixed_w)
        )
        return Game(players, 1, slot_minutes / 60, -load_w / 1000, marginal=True)

    game = around_cycles()
    plans = game.preferred()
    for done in range(_MOST_PASSES):
        if not _place(list(cycles.values()), game.load_kw(plans)) and done:
            break
        game = around_cycles()
        plans = _equilibrium(game)
    schedules = {}
    for name, home in homes.items():
        rows = iter(plans[name])
        appliance_w = {
            appliance.name: cycles[name, appliance.name].watts(len(fixed_w))
            if appliance.in_one_piece
            else _appliance_w(appliance, next(rows))
            for appliance in home.appliances
        }
        battery_w = _battery_w(home.battery, next(rows), slot_minutes) if home.battery else []
        schedules[name] = Suggestion(appliance_w, battery_w)
    return schedules


@dataclass(slots=True)
class _Cycle:
    appliance: Appliance
    start: int

    def watts(self, slot_count: int) -> list[int]:
        run = range(self.start, self.start + self.appliance.slots)
        return [self.appliance.power_w * (slot in run) for slot in range(slot_count)]

    def move(self, load_kw: Floats, starts: list[int]) -> bool:
        """Take the best start, the nearest to the usual among equals, and update the load."""
        appliance, kw = self.appliance, self.appliance.power_w / 1000
        load_kw[self.start : self.start + appliance.slots] -= kw
        overlap = np.convolve(load_kw, np.ones(appliance.slots), "valid")[starts]
        displaced = np.minimum(
            np.abs(np.array(starts) - appliance.preferred_start), appliance.slots
        )
        cost = overlap + _WEIGHT * kw * displaced
        moves = bool(cost[starts.index(self.start)] > cost.min() + _LEAST_GAIN)
        if moves:
            self.start = starts[int(np.argmax(cost <= cost.min() + _LEAST_GAIN / 2))]
        load_kw[self.start : self.start + appliance.slots] += kw
        return moves


def _starts(appliance: Appliance) -> list[int]:
    """Return where a whole run fits, the nearest to the usual start first."""
    allowed = set(appliance.allowed)
    fitting = (slot for slot in allowed if allowed.issuperset(range(slot, slot + appliance.slots)))
    return sorted(fitting, key=lambda slot: (abs(slot - appliance.preferred_start), slot))


def _place(cycles: list[_Cycle], load_kw: Floats) -> bool:
    """Let the cycles take turns, and say whether any moved."""
    choices = [(cycle, _starts(cycle.appliance)) for cycle in cycles]
    for done in range(_MOST_ROUNDS):
        if not sum(cycle.move(load_kw, starts) for cycle, starts in choices):
            return done > 0
    return True


def _equilibrium(game: Game) -> Plans:
    plans = central.solve(game, _WEAR)
    return rounds.play(game, max_rounds=_MOST_ROUNDS).plans if plans is None else plans


def _player(home: Home, slot_minutes: int) -> Player:
    count, divisible = len(home.base_w), []
    for appliance in home.appliances:
        if not appliance.in_one_piece:
            usual_kw = np.array(_Cycle(appliance, appliance.preferred_start).watts(count)) / 1000
            high_kw = np.isin(np.arange(count), list(appliance.allowed)) * appliance.power_w / 1000
            divisible.append(devices.Appliance(usual_kw, np.zeros(count), high_kw, _WEIGHT))
    battery = None
    if home.battery:
        half = _half(home.battery, slot_minutes) / 1000
        battery = devices.Battery(half, half, home.battery.max_w / 1000)
    return Player(np.array(home.base_w) / 1000, divisible, battery)


def _half(battery: Battery, slot_minutes: int) -> int:
    """Return half the capacity, in W times slots."""
    return battery.capacity_wh * 30 // slot_minutes


def _appliance_w(appliance: Appliance, plan_kw: Floats) -> list[int]:
    """Round to whole watts by largest remainder, which keeps the energy and the limits."""
    exact = plan_kw * 1000
    watts = np.floor(exact).astype(int)
    with_room = [slot for slot in sorted(set(appliance.allowed)) if watts[slot] < appliance.power_w]
    with_room.sort(key=lambda slot: watts[slot] - exact[slot])
    watts[with_room[: appliance.power_w * appliance.slots - watts.sum()]] += 1
    return [int(w) for w in watts]


def _battery_w(battery: Battery, plan_kw: Floats, slot_minutes: int) -> list[int]:
    """Round the charge, not the power, so that errors do not add up and the day ends level."""
    watts, level = [], 0
    for slot, exact in enumerate((plan_kw.cumsum() * 1000).tolist(), 1):
        bound = min(_half(battery, slot_minutes), battery.max_w * (len(plan_kw) - slot))
        after = min(max(round(exact), -bound, level - battery.max_w), bound, level + battery.max_w)
        watts.append(after - level)
        level = after
    return watts
