"""Shares of the branches' losses: active in the real part, reactive in the imaginary part."""

import numpy as np

from ..network import Complex, OperatingPoint, currents
from .sides import SUM_TOLERANCE_PU, Side, weighted_sides

PARTS = ("total", "by_p", "by_q", "pp", "qq", "pq", "by_ire", "by_iim")


def totals(point: OperatingPoint, generator_fraction: float = 0.5) -> Complex:
    """Return each participant's share, from three solves a side."""
    shares = np.zeros_like(point.participants.power)
    for weight, side in weighted_sides(point, generator_fraction):
        shares[side.members] = weight * _checked(side, _Marginal(side, point.voltage))
    return shares


def parts(point: OperatingPoint, generator_fraction: float = 0.5) -> dict[str, Complex]:
    """Return each participant's share, and its splits by cause."""
    split = {name: np.zeros_like(point.participants.power) for name in PARTS}
    for weight, side in weighted_sides(point, generator_fraction):
        active = np.conj((side.power.real + 0j) / point.divisor[side.bus])
        reactive = side.current - active
        due_to_active = side.solve(point.network.by_bus(side.bus, active))
        marginal = _Marginal(side, point.voltage)
        total = _checked(side, marginal)
        pp = _Marginal(side, due_to_active).share(active)
        qq = _Marginal(side, point.voltage - due_to_active).share(reactive)
        shares = {
            "total": total,
            "by_p": marginal.share(active),
            "by_q": marginal.share(reactive),
            "pp": pp,
            "qq": qq,
            "pq": total - pp - qq,
            "by_ire": marginal.share(side.current.real + 0j),
            "by_iim": marginal.share(1j * side.current.imag),
        }
        for name, share in shares.items():
            split[name][side.members] = weight * share
    return split


def by_branch(point: OperatingPoint, generator_fraction: float = 0.5) -> Complex:
    """Return branches by participants."""
    shares = np.zeros((len(point.network.branches), len(point.participants.ids)), complex)
    for weight, side in weighted_sides(point, generator_fraction):
        for block, at_from, at_to in side.branch_shares():
            shares[:, side.members[block]] = weight * (at_from + at_to)
    return shares


class _Marginal:
    """The gradient of the losses at given voltages, by the current at each member's bus."""

    def __init__(self, side: Side, voltage: Complex) -> None:
        y = side.point.network.y_branches
        self._direct = side.solve_transposed(np.conj(currents(y, voltage)))[side.bus]
        self._conjugate = side.solve_transposed(y.T @ np.conj(voltage))[side.bus]

    def share(self, current: Complex) -> Complex:
        return (self._direct * current + np.conj(self._conjugate * current)) / 2


def _checked(side: Side, marginal: _Marginal) -> Complex:
    network, shares = side.point.network, marginal.share(side.current)
    shared = network.by_bus(network.island[side.bus], shares)
    lost = network.by_bus(network.island[network.from_bus], np.add(*side.point.flows))
    side.require((abs(shared - lost) <= SUM_TOLERANCE_PU)[network.island])
    return shares
