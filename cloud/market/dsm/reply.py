"""One player's best reply: the least of price·Σ load² + Σ weight·(power - preferred)².

An active-set method. Re-planning one device at a time finds which limits bind, and a linear
system gives the best plan under those. Both steps stay feasible and lower the cost.
"""

import numpy as np

from ..quadratic import Floats
from .model import Player

_SETTLED_KW = 1e-9
_AT_LIMIT = 1e-10
_MOST_STEPS = 100


def best(player: Player, plan: Floats, rest_kw: Floats, price: float) -> Floats:
    """`rest_kw` is the community's load without this player's devices."""
    plan = plan.copy()
    if len(plan) <= 1:
        _sweep(player, plan, rest_kw, price)
        return plan
    for _ in range(_MOST_STEPS):
        for _ in range(plan.size):
            step = _step(player, plan, rest_kw, price)
            reach = _reach(player, plan, step)
            plan += reach * step
            if reach == 1:
                break
        if _sweep(player, plan, rest_kw, price) <= _SETTLED_KW:
            break
    return plan


def _sweep(player: Player, plan: Floats, rest_kw: Floats, price: float) -> float:
    """Re-plan each device in place, and return the largest change."""
    before = plan.copy()
    for row, appliance in enumerate(player.appliances):
        others = rest_kw + plan.sum(axis=0) - plan[row]
        wish = (appliance.weight * appliance.preferred_kw - price * others) / (
            appliance.weight + price
        )
        plan[row] = appliance.nearest(wish)
    if player.battery:
        plan[-1] = player.battery.nearest(-rest_kw - plan[:-1].sum(axis=0))
    return float(np.abs(plan - before).max(initial=0))


def _step(player: Player, plan: Floats, rest_kw: Floats, price: float) -> Floats:
    """Return the way to the best plan that stays on every limit which this one is on."""
    identity = np.eye(len(rest_kw))
    response, load = identity.copy(), rest_kw + plan.sum(axis=0)
    frees = []
    for appliance, kw in zip(player.appliances, plan, strict=False):
        free = (kw > appliance.low_kw + _AT_LIMIT) & (kw < appliance.high_kw - _AT_LIMIT)
        moves = (identity - free / max(1, free.sum())) * free[:, None]
        response += moves * (price / appliance.weight)
        load -= moves @ (kw - appliance.preferred_kw)
        frees.append(moves)
    step = np.zeros_like(plan)
    if battery := player.battery:
        level = plan[-1].cumsum() - plan[-1]
        stretch = (
            (level < _AT_LIMIT - battery.stored) | (level > battery.room - _AT_LIMIT)
        ).cumsum()
        free = np.abs(plan[-1]) < battery.max_kw - _AT_LIMIT
        linked = (stretch[:, None] == stretch) & free & free[:, None]
        moves = identity * free - linked / np.maximum(1, linked.sum(axis=0))
        held = identity - moves
        after = np.linalg.solve(held @ response @ held + moves, held @ load)
        step[-1] = moves @ (response @ after - load)
    else:
        after = np.linalg.solve(response, load)
    for row, (appliance, moves) in enumerate(zip(player.appliances, frees, strict=True)):
        step[row] = moves @ (
            appliance.preferred_kw - plan[row] - after * (price / appliance.weight)
        )
    return step


def _reach(player: Player, plan: Floats, step: Floats) -> float:
    """Return the part of the step that can be taken before another limit is met."""
    low = [appliance.low_kw for appliance in player.appliances]
    high = [appliance.high_kw for appliance in player.appliances]
    if battery := player.battery:
        ones = np.ones(plan.shape[1])
        low += [-battery.max_kw * ones, -battery.stored * ones]
        high += [battery.max_kw * ones, battery.room * ones]
        plan, step = np.vstack([plan, plan[-1].cumsum()]), np.vstack([step, step[-1].cumsum()])
    room = np.where(step > 0, high - plan, plan - low)
    blocked = (room >= _AT_LIMIT) & (np.abs(step) > room)
    return float((room[blocked] / np.abs(step[blocked])).min(initial=1))
