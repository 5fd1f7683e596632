"""Which source supplies each load's reactive demand. An attribution, not a meter reading."""

from dataclasses import dataclass

import numpy as np

from ..network import Complex, Index, OperatingPoint, Real
from .sides import Side


@dataclass(frozen=True, eq=False)
class Supply:
    """Every matrix has a row for each load."""

    generator: Real
    by_ire: Real
    by_iim: Real
    local: Real
    """Two columns: from line charging and from capacitor banks on the load's own bus."""
    shunt_buses: Index
    """The columns of `line` and `bank`: buses whose shunts give more than their loads take."""
    line: Real
    bank: Real


def supply(
    point: OperatingPoint, *, shunts_as_sources: bool = False, local_generator_first: bool = False
) -> Supply:
    network, who = point.network, point.participants
    bus, demand = who.bus[~who.generates], -who.power.imag[~who.generates]
    offered = _capacitive(point) * shunts_as_sources
    capacity, asked = offered.sum(axis=1), network.by_bus(bus, demand).real
    mix = _ratio(offered, capacity[:, None])
    served = np.clip(asked, 0, capacity)
    local = demand * _ratio(served, asked)[bus]
    surplus = capacity - served
    side = Side(point, True, network.islands_of(bus[demand != 0]), 1j * surplus)

    left = demand - local
    beside = (bus[:, None] == side.bus) & local_generator_first
    weight = beside * abs(side.power)
    weight = np.where(weight.any(axis=1, keepdims=True), weight, beside)
    direct = left[:, None] * _ratio(weight, weight.sum(axis=1, keepdims=True))
    remote = left * ~beside.any(axis=1) / point.divisor[bus]

    def per_current(sources: Index) -> Complex:
        supplied = np.zeros((len(bus), len(sources)), complex)
        for block, unit in side.profiles(sources):
            supplied[:, block] = remote[:, None] * unit[bus]
        return supplied

    reach, current = per_current(side.bus), side.current
    imaginary = _ratio(current.imag**2, abs(current) ** 2)
    by_ire = reach.real * current.real + direct * (1 - imaginary)
    by_iim = -reach.imag * current.imag + direct * imaginary
    shunts = np.flatnonzero(surplus)
    spare = (per_current(shunts) * np.conj(1j * surplus / point.divisor)[shunts]).real
    line, bank = mix[shunts].T
    return Supply(
        by_ire + by_iim,
        by_ire,
        by_iim,
        local[:, None] * mix[bus],
        shunts,
        spare * line,
        spare * bank,
    )


def _capacitive(point: OperatingPoint) -> Real:
    """Return what line charging and banks produce at each bus. Inductive ones count as 0."""
    network = point.network
    half = network.charging / 2
    line = network.by_bus(network.from_bus, half / abs(network.ratio) ** 2)
    line += network.by_bus(network.to_bus, half)
    both = np.column_stack([line.real, network.shunt.imag])
    produced: Real = np.maximum(both, 0) * abs(point.voltage[:, None]) ** 2
    return produced


def _ratio(part: Real, whole: Real) -> Real:
    return np.divide(part, whole, out=np.zeros(part.shape), where=whole != 0)
