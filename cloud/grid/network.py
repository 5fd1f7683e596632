"""A balanced AC network, who is connected to it, and a solved operating point.

Arrays are complex and per unit on the network's `base_mva`.
"""

import cmath
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..errors import InputError

Complex = NDArray[np.complexfloating[Any, Any]]
Real = NDArray[np.floating[Any]]
Mask = NDArray[np.bool_]
Index = NDArray[np.intp]

BUS_TYPES = ("slack", "pv", "pq")
MAX_BUSES = 100_000
MAX_BRANCHES = 300_000
BALANCE_PU = 1e-8
_ROUNDING = 8 * np.finfo(float).eps
_SMALLEST, _LARGEST = 1e-12, 1e12


class NetworkError(InputError):
    """The network is malformed, or has no operating point."""


@dataclass(frozen=True, slots=True)
class Bus:
    id: str
    type: str = "pq"
    vm_set_pu: float = 1.0
    gs_mw: float = 0.0
    bs_mvar: float = 0.0


@dataclass(frozen=True, slots=True)
class Branch:
    """A line or a transformer, whose ratio is at the `from_bus` end."""

    id: str
    from_bus: str
    to_bus: str
    r_pu: float
    x_pu: float
    b_pu: float = 0.0
    tap: float = 1.0
    shift_deg: float = 0.0
    cost_per_h: float | None = None


@dataclass(frozen=True, slots=True)
class Participant:
    """A generator's output or a load's demand. None is left for the power flow to find."""

    id: str
    bus: str
    p_mw: float | None
    q_mvar: float | None


@dataclass(frozen=True, eq=False)
class Participants:
    ids: Sequence[str]
    bus: Index
    generates: Mask
    power: Complex
    """Injected. A real or imaginary part that is NaN is left for the power flow to find."""


class Network:
    def __init__(self, base_mva: float, buses: Sequence[Bus], branches: Sequence[Branch]) -> None:
        _check(base_mva, buses, branches)
        self.base_mva, self.buses, self.branches = base_mva, buses, branches
        self.index = {bus.id: number for number, bus in enumerate(buses)}
        self.from_bus = self._find("Line", ((line.id, line.from_bus) for line in branches))
        self.to_bus = self._find("Line", ((line.id, line.to_bus) for line in branches))
        self.slack: Mask = np.array([bus.type == "slack" for bus in buses])
        self.shunt: Complex = np.array([complex(b.gs_mw, b.bs_mvar) for b in buses]) / base_mva
        self.series: Complex = 1 / np.array([complex(b.r_pu, b.x_pu) for b in branches], complex)
        self.charging: Real = np.array([line.b_pu for line in branches], float)
        self.ratio: Complex = np.array(
            [cmath.rect(line.tap, math.radians(line.shift_deg)) for line in branches], complex
        )
        own = self.series + 0.5j * self.charging
        self.y_from = self.by_ends(own / abs(self.ratio) ** 2, -self.series / self.ratio.conj())
        self.y_to = self.by_ends(-self.series / self.ratio, own)
        one, zero = np.ones_like(own), np.zeros_like(own)
        self.y_branches = sparse.csr_array(
            self.by_ends(one, zero).T @ self.y_from + self.by_ends(zero, one).T @ self.y_to
        )
        self.y = sparse.csr_array(self.y_branches + sparse.diags_array(self.shunt))
        links = self.by_ends(one, one).real.astype(np.float64)
        self.island: Index = connected_components(links.T @ links)[1].astype(np.intp)
        # Next to a very short line, floating point cannot balance a bus any closer than this.
        self.tolerance: Real = np.maximum(BALANCE_PU, _ROUNDING * abs(self.y).sum(axis=1))

    def connect(
        self, generators: Sequence[Participant], loads: Sequence[Participant]
    ) -> Participants:
        everyone = [*generators, *loads]
        _check_unique("generator or load", (participant.id for participant in everyone))
        for participant in everyone:
            _check_finite(
                f"Generator or load {participant.id[:80]!r}", participant.p_mw, participant.q_mvar
            )
        generates = np.arange(len(everyone)) < len(generators)
        parts = np.array(
            [(participant.p_mw, participant.q_mvar) for participant in everyone], float
        ).reshape(-1, 2)
        parts *= np.where(generates, 1, -1)[:, None] / self.base_mva
        return Participants(
            [participant.id for participant in everyone],
            self._find(
                "Generator or load", ((participant.id, participant.bus) for participant in everyone)
            ),
            generates,
            parts.view(complex).ravel(),
        )

    def by_ends(self, at_from: Complex, at_to: Complex) -> "sparse.csr_array[np.complex128]":
        """Return a branches-by-buses matrix with a value at each end of each branch."""
        rows = np.tile(np.arange(len(self.branches)), 2)
        return sparse.csr_array(
            (np.r_[at_from, at_to], (rows, np.r_[self.from_bus, self.to_bus])),
            shape=(len(self.branches), len(self.buses)),
        )

    def by_bus(self, bus: Index, values: Complex | Real | Mask) -> Complex:
        total = np.zeros(len(self.buses), complex)
        np.add.at(total, bus, values)
        return total

    def islands_of(self, buses: Index | Mask) -> Mask:
        """Mark every bus that is connected to one of these."""
        marked = np.zeros(len(self.buses), bool)
        marked[self.island[buses]] = True
        return marked[self.island]

    def name(self, bus: int | np.intp) -> str:
        return f"bus {self.buses[int(bus)].id[:80]!r}"

    def _find(self, what: str, places: Iterable[tuple[str, str]]) -> Index:
        numbers = []
        for name, bus in places:
            if bus not in self.index:
                raise NetworkError(
                    f"{what} {name[:80]!r} is on bus {bus[:80]!r}, which is not among the buses."
                )
            numbers.append(self.index[bus])
        return np.array(numbers, np.intp)


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Voltages and powers that balance every bus. A dead bus has a voltage of zero."""

    network: Network
    participants: Participants
    voltage: Complex

    def __post_init__(self) -> None:
        network, who = self.network, self.participants
        sent = self.voltage * np.conj(currents(network.y, self.voltage))
        mismatch = abs(sent - network.by_bus(who.bus, who.power))
        if not np.all(mismatch <= network.tolerance):
            worst = np.argmax(mismatch / network.tolerance)
            raise NetworkError(
                f"The operating point leaves {network.name(worst)} out of balance by "
                f"{mismatch[worst] * network.base_mva:.3g} MVA. Rounded or metered voltages will "
                "not do: leave them out, and they are solved from the powers."
            )

    @cached_property
    def flows(self) -> tuple[Complex, Complex]:
        """The power into each branch at its two ends."""
        network, voltage = self.network, self.voltage
        return (
            voltage[network.from_bus] * np.conj(currents(network.y_from, voltage)),
            voltage[network.to_bus] * np.conj(currents(network.y_to, voltage)),
        )

    @cached_property
    def divisor(self) -> Complex:
        """The voltages, with 1 at dead buses, where there is nothing to divide."""
        return np.where(self.voltage == 0, 1, self.voltage)


def currents(admittances: "sparse.csr_array[np.complex128]", voltage: Complex) -> Complex:
    return np.asarray(admittances @ voltage)


def numbered(names: Iterable[str]) -> Iterator[str]:
    """Tell parallel lines or a bus's generators apart: 1-2, 1-2#2."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def _check(base_mva: float, buses: Sequence[Bus], branches: Sequence[Branch]) -> None:
    if not _SMALLEST < base_mva < _LARGEST:
        raise NetworkError(f"The base power must be a positive number of MVA, not {base_mva:g}.")
    if not 0 < len(buses) <= MAX_BUSES or len(branches) > MAX_BRANCHES:
        raise NetworkError(
            f"A network has 1 to {MAX_BUSES:,} buses and at most {MAX_BRANCHES:,} lines, "
            f"not {len(buses):,} and {len(branches):,}."
        )
    _check_unique("bus", (bus.id for bus in buses))
    _check_unique("line", (line.id for line in branches))
    for bus in buses:
        name = f"Bus {bus.id[:80]!r}"
        _check_finite(name, bus.gs_mw, bus.bs_mvar)
        if bus.type not in BUS_TYPES:
            raise NetworkError(f"{name} has the type {bus.type[:40]!r}. Give slack, pv or pq.")
        if bus.type != "pq" and not 0.1 <= bus.vm_set_pu <= 2:
            raise NetworkError(f"{name} is set to {bus.vm_set_pu:g}. Give 0.1 to 2 per unit.")
    for line in branches:
        _check_branch(line)


def _check_branch(line: Branch) -> None:
    name = f"Line {line.id[:80]!r}"
    _check_finite(name, line.r_pu, line.x_pu, line.b_pu, line.shift_deg, line.cost_per_h)
    if line.from_bus == line.to_bus:
        raise NetworkError(f"{name} starts and ends at bus {line.to_bus[:80]!r}. Correct one end.")
    if math.hypot(line.r_pu, line.x_pu) < _SMALLEST:
        raise NetworkError(f"{name} has no impedance. Give it one, or merge its two buses.")
    if not 0.01 <= line.tap <= 100:
        raise NetworkError(f"{name} has a tap of {line.tap:g}. Give 0.01 to 100; 1 for a line.")
    if (line.cost_per_h or 0) < 0:
        raise NetworkError(f"{name} has a negative cost. Give zero or more.")


def _check_finite(name: str, *values: float | None) -> None:
    for value in values:
        if value is not None and not abs(value) < _LARGEST:
            raise NetworkError(f"{name} has the value {value:g}. Give a number below 1e12.")


def _check_unique(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if not name:
            raise NetworkError(f"A {what} has an empty id. Give it one.")
        if count > 1:
            raise NetworkError(f"The {what} {name[:80]!r} appears twice. Give each its own id.")
