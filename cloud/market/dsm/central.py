"""The equilibrium as one programme: the plans with the least potential."""

from typing import Any

import numpy as np
from scipy import sparse

from .. import quadratic
from ..quadratic import Floats
from .model import Game, Plans

_Constraints = list[tuple[list[Any], Floats]]


def solve(game: Game, wear: float = 0) -> Plans | None:
    """`wear` weighs the square of battery power, which makes the batteries' split unique.

    The unknowns are the changes from the preferred plans, then the community's load.
    """
    plans, slots = game.preferred(), len(game.generation_kw)
    low, high, weights, stored, room = [], [], [], [], []
    is_battery = []
    for name, stake in game.stakes().items():
        player = game.players[name]
        for appliance in player.appliances:
            low.append(appliance.low_kw - appliance.preferred_kw)
            high.append(appliance.high_kw - appliance.preferred_kw)
            weights.append(appliance.weight / (stake * game.g))
            is_battery.append(False)
        if battery := player.battery:
            low.append(np.full(slots, -battery.max_kw))
            high.append(np.full(slots, battery.max_kw))
            weights.append(wear / (stake * game.g))
            is_battery.append(True)
            stored.append(battery.stored)
            room.append(battery.room)
    if not weights:
        return plans
    lows, highs = np.ravel(low), np.ravel(high)
    free = np.flatnonzero(highs > lows)
    device, slot = np.divmod(free, slots)
    power = sparse.eye_array(len(free), format="csr")
    by_slot = sparse.eye_array(slots, format="csc")[:, slot]
    by_device = sparse.eye_array(len(weights), format="csc")[:, device]
    # A battery's charge after each slot is an unknown too, which keeps the programme sparse.
    charging = sparse.eye_array(len(lows), format="csr")[np.repeat(is_battery, slots)][:, free]
    level = sparse.eye_array(len(stored) * slots, format="csr")
    gain = sparse.kron(
        sparse.eye_array(len(stored)), np.eye(slots) - np.eye(slots, k=-1), format="csr"
    )
    equal: _Constraints = [
        ([-by_slot, None, sparse.eye_array(slots)], game.load_kw(plans)),
        ([by_device, None, None], np.zeros(len(weights))),
        ([-charging, gain, None], np.zeros(level.shape[0])),
    ]
    at_most: _Constraints = [
        ([power, None, None], highs[free]),
        ([-power, None, None], -lows[free]),
        ([None, level, None], np.repeat(room, slots)),
        ([None, -level, None], np.repeat(stored, slots)),
    ]
    curvature = np.concatenate([np.take(weights, device), np.zeros(level.shape[0]), np.ones(slots)])
    solution = quadratic.minimise(
        curvature,
        sparse.csc_array(sparse.block_array([blocks for blocks, _ in equal + at_most])),
        np.concatenate([limits for _, limits in equal + at_most]),
        sum(len(limits) for _, limits in equal),
    )
    if solution is None:
        return None
    change = np.zeros(len(lows))
    change[free] = solution.point[: len(free)]
    return _changed(game, plans, change.reshape(-1, slots))


def _changed(game: Game, plans: Plans, change_kw: Floats) -> Plans:
    """The solver keeps to limits only within its tolerance; the result keeps to them exactly."""
    changes = iter(change_kw)
    for name, plan in plans.items():
        player = game.players[name]
        for row, device in enumerate([*player.appliances, player.battery]):
            if device:
                plan[row] = device.nearest(plan[row] + next(changes))
    return plans
