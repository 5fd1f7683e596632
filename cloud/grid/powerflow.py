"""AC power flow by Newton's method in polar form, without reactive limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .network import (
    Complex,
    Mask,
    Network,
    NetworkError,
    OperatingPoint,
    Participants,
    Real,
    currents,
)

_MOST_STEPS = 40
_STEP_LENGTHS = 0.5 ** np.arange(10)
_POLISH = 1e-5  # Of the tolerance. Allocation needs more digits than a balanced bus does.


def solve(
    network: Network, participants: Participants, start: Complex | None = None
) -> OperatingPoint:
    """Find the voltages, and the powers left open, which a bus's generators share equally.

    A slack bus keeps its angle in `start`, or else has 0. An island with no slack bus and no
    power is dead.
    """
    power, bus = participants.power, participants.bus
    live = network.islands_of(network.slack)
    open_p, open_q = np.isnan(power.real), np.isnan(power.imag)
    p_takers, q_takers = (network.by_bus(bus, mask).real for mask in (open_p, open_q))
    held = np.array([bus.type != "pq" for bus in network.buses]) & (q_takers > 0)
    given = np.nan_to_num(power)
    for wrong, problem in (
        (
            ~live & (network.by_bus(bus, given != 0) != 0),
            "has power but no path to a slack bus. Connect it, or give its island a slack bus",
        ),
        (network.slack & ~(held & (p_takers > 0)), "is a slack bus. Give it a generator"),
        (~network.slack & (p_takers > 0), "is no slack bus. Give its generators' active power"),
        (~held & (q_takers > 0), "holds no voltage. Give its generators' reactive power"),
    ):
        if wrong.any():
            raise NetworkError(f"The {network.name(np.argmax(wrong))} {problem}.")
    demand = network.by_bus(bus, given)
    with np.errstate(all="ignore"):
        voltage = _Equations(network, demand, live, held).solve(start)
    rest = (voltage * np.conj(currents(network.y, voltage)) - demand)[bus]
    given[open_p] += rest.real[open_p] / p_takers[bus[open_p]]
    given[open_q] += 1j * rest.imag[open_q] / q_takers[bus[open_q]]
    return OperatingPoint(network, replace(participants, power=given), voltage)


class _Equations:
    """Active balance at buses of unknown angle, reactive balance at those of unknown magnitude."""

    def __init__(self, network: Network, power: Complex, live: Mask, held: Mask) -> None:
        self.network, self.power, self.live, self.held = network, power, live, held
        self.unknown = np.r_[live & ~network.slack, live & ~held]
        self.tolerance = np.tile(network.tolerance, 2)[self.unknown]
        self.y = network.y.tocoo()
        size = len(live)
        rows, columns = (np.r_[ends, np.arange(size)] for ends in (self.y.row, self.y.col))
        rows = np.r_[rows, rows, rows + size, rows + size]
        columns = np.r_[columns, columns + size, columns, columns + size]
        self.kept = self.unknown[rows] & self.unknown[columns]
        place = np.cumsum(self.unknown) - 1
        self.pattern = place[rows[self.kept]], place[columns[self.kept]]

    def solve(self, start: Complex | None) -> Complex:
        failures = []
        for guess in self._guesses(start):
            voltage, mismatch = self._newton(guess)
            if np.all(abs(mismatch) <= self.tolerance):
                return voltage
            failures.append(np.nan_to_num(abs(mismatch), nan=np.inf))
        closest = min(failures, key=np.max)
        worst = np.flatnonzero(self.unknown)[np.argmax(closest)] % len(self.live)
        raise NetworkError(
            f"The power flow does not converge: {self.network.name(worst)} stays out of balance by "
            f"{closest.max() * self.network.base_mva:.3g} MVA. The network may be unable to carry "
            "this load; check the units of powers and impedances."
        )

    def _guesses(self, start: Complex | None) -> Iterator[Complex]:
        setting = np.array([bus.vm_set_pu for bus in self.network.buses])
        flat = np.where(self.held, setting, 1.0) * self.live
        angle: Real = np.zeros(len(flat))
        if start is not None:
            angle = np.angle(start)
            yield np.where(self.held | (start == 0), flat, abs(start) * self.live) * np.exp(
                1j * angle
            )
        angle = self._linear_angles(angle * self.network.slack)
        yield self._linear_magnitudes(flat) * np.exp(1j * angle)
        yield flat * np.exp(1j * angle)

    def _linear_angles(self, fixed: Real) -> Real:
        """Solve a lossless flow, which follows phase shifts such as a Dyn transformer's 150°."""
        network = self.network
        # What is generated beyond the load is lost all over the network, not at the slack bus.
        load, island = np.maximum(-self.power.real, 0), network.island
        surplus = np.maximum(np.bincount(island, self.power.real), 0)
        losses = load * np.nan_to_num(surplus / np.bincount(island, load), posinf=0)[island]
        free = self.live & ~network.slack
        return self._spread(fixed, free, np.angle(network.ratio), self.power.real - losses)

    def _linear_magnitudes(self, flat: Real) -> Real:
        """Carry the held voltages through the taps, so that short lines start with little flow."""
        fixed = np.log(np.where(self.live, flat, 1))
        taps = np.log(abs(self.network.ratio))
        spread = self._spread(fixed, self.live & ~self.held, taps, np.zeros_like(flat))
        return np.exp(spread) * self.live

    def _spread(self, fixed: Real, free: Mask, drops: Real, injected: Real) -> Real:
        """Solve for potentials whose differences, less the drops, drive the injections."""
        weight, one = abs(self.network.series), np.ones_like(self.network.series)
        incidence = self.network.by_ends(one, -one).real
        laplacian = sparse.csr_array(incidence.T @ sparse.diags_array(weight) @ incidence)
        driven = injected + incidence.T @ (weight * drops) - laplacian @ fixed
        spread = fixed.copy()
        if free.any():
            factors = splu(sparse.csc_array(laplacian[free][:, free]))
            spread[free] += factors.solve(driven[free]).real
        return spread

    def _newton(self, voltage: Complex) -> tuple[Complex, Real]:
        """Step until the mismatch is negligible, or until no step reduces it."""
        mismatch = self._mismatch(voltage)
        step = np.zeros(len(self.unknown))
        for _ in range(_MOST_STEPS):
            if np.all(abs(mismatch) <= _POLISH * self.tolerance):
                break
            try:
                step[self.unknown] = splu(self._jacobian(voltage)).solve(-mismatch)
            except RuntimeError:  # Singular
                break
            angle, stretch = step.reshape(2, -1)
            balanced = np.all(abs(mismatch) <= self.tolerance)
            for length in _STEP_LENGTHS:
                tried = voltage * (1 + length * stretch) * np.exp(1j * length * angle)
                left = self._mismatch(tried)
                if left @ left < mismatch @ mismatch and length * stretch.min() > -1:
                    voltage, mismatch = tried, left
                    break
            else:
                break
            if balanced:
                break
        return voltage, mismatch

    def _mismatch(self, voltage: Complex) -> Real:
        excess = voltage * np.conj(currents(self.network.y, voltage)) - self.power
        return np.concatenate([excess.real, excess.imag])[self.unknown]

    def _jacobian(self, voltage: Complex) -> "sparse.csc_array[np.float64]":
        """Differentiate by angle and by relative change of magnitude."""
        mutual = voltage[self.y.row] * np.conj(self.y.data * voltage[self.y.col])
        own = voltage * np.conj(currents(self.network.y, voltage))
        by_angle, by_size = 1j * np.concatenate([-mutual, own]), np.concatenate([mutual, own])
        values = np.concatenate([by_angle.real, by_size.real, by_angle.imag, by_size.imag])
        size = len(self.tolerance)
        return sparse.csc_array((values[self.kept], self.pattern), shape=(size, size))
