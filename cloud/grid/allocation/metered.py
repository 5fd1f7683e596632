"""One interval of a network whose points are metered, and whose grid connection is not."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .. import powerflow
from ..network import Index, Network, OperatingPoint, Participants, Real
from . import costs, losses
from .sides import AllocationError

_MICROWATT_MW = 1e-12


@dataclass(frozen=True, eq=False)
class Shares:
    """A value for each point, and a last one for the grid connection."""

    loss_mw: Real
    cost_per_h: Real
    fell_back: bool


def share(
    network: Network,
    bus: Index,
    taken_mw: Real,
    given_mw: Real,
    power_factor: float,
    generator_fraction: float,
) -> Shares:
    """A point that both takes and gives is a load and a generator, never netted.

    Loads lag at the power factor, and generators give active power only. The grid connection
    is on the side that the sign of its power puts it.
    """
    loads, generators = np.flatnonzero((taken_mw > 0) | (given_mw == 0)), np.flatnonzero(given_mw)
    owner = np.r_[loads, generators, len(bus)]
    demand = taken_mw[loads] * complex(1, math.tan(math.acos(power_factor)))
    everyone = Participants(
        list(map(str, owner)),
        np.r_[bus, np.argmax(network.slack)][owner],
        np.arange(len(owner)) >= len(loads),
        np.r_[-demand, given_mw[generators], complex(math.nan, math.nan)] / network.base_mva,
    )
    point = powerflow.solve(network, everyone)
    if point.participants.power[-1].real * network.base_mva < -_MICROWATT_MW:
        sides = np.r_[everyone.generates[:-1], False]
        point = replace(point, participants=replace(point.participants, generates=sides))
    cost = np.array([line.cost_per_h or 0.0 for line in network.branches])
    try:
        lost, fell_back = losses.totals(point, generator_fraction).real, False
        paid = costs.totals(point, cost, generator_fraction) if cost.any() else np.zeros(len(owner))
    except AllocationError:
        part, fell_back = _by_energy(point, generator_fraction), True
        lost, paid = part * np.add(*point.flows).real.sum(), part * cost.sum()
    loss_mw, cost_per_h = (
        np.bincount(owner, weights).astype(float) for weights in (lost * network.base_mva, paid)
    )
    return Shares(loss_mw, cost_per_h, fell_back)


def _by_energy(point: OperatingPoint, generator_fraction: float) -> Real:
    """Share within each side by active power. An idle side's part goes to the other."""
    who = point.participants
    size = abs(who.power.real)
    size[size * point.network.base_mva <= _MICROWATT_MW] = 0
    part = np.zeros(len(size))
    for side, weight in (
        (who.generates, generator_fraction),
        (~who.generates, 1 - generator_fraction),
    ):
        if size[side].any():
            part[side] = weight * size[side] / size[side].sum()
    chosen = next(weights for weights in (part, size, np.ones(len(size))) if weights.any())
    fractions: Real = chosen / chosen.sum()
    return fractions
