"""One side of the market as current sources, with the other side as fixed admittances."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from ..network import Complex, Index, Mask, NetworkError, OperatingPoint, currents

NEGLIGIBLE_PU = 1e-9
SUM_TOLERANCE_PU = 1e-6
_BLOCK_CELLS = 2**19


class AllocationError(NetworkError):
    """The shares are not defined at this operating point. The caller may pick a fallback."""


class Side:
    """Factorises `M`, for which `M @ V` is the side's currents. Other islands get no shares.

    `sources` is reactive power, by bus, that is taken out of the shunts to count as injected.
    """

    def __init__(
        self, point: OperatingPoint, generators: bool, islands: Mask, sources: Complex | None = None
    ) -> None:
        network, who = point.network, point.participants
        self.point, self.islands = point, islands
        self.name = "generators" if generators else "loads"
        ours = who.generates == generators
        self.members: Index = np.flatnonzero(ours)
        self.bus: Index = who.bus[ours]
        self.power: Complex = who.power[ours] * islands[self.bus]
        self.current: Complex = np.conj(self.power / point.divisor[self.bus])
        sources = np.zeros_like(point.voltage) if sources is None else sources * islands
        absorbed = network.by_bus(who.bus[~ours], who.power[~ours]) - sources
        # Any large admittance to ground keeps the islands that are left out from being singular.
        grounding = ~islands * (1 + 2 * abs(network.y).sum(axis=1))
        diagonal = grounding - islands * np.conj(absorbed) / abs(point.divisor) ** 2
        injected = network.by_bus(self.bus, self.current) + np.conj(sources / point.divisor)
        self.require(~islands | network.islands_of(injected != 0))
        try:
            self._factors = splu(sparse.csc_array(network.y + sparse.diags_array(diagonal)))
        except RuntimeError:
            raise self._refusal(np.argmax(islands)) from None
        self.require(abs(self.solve(injected) - point.voltage * islands) <= SUM_TOLERANCE_PU)

    def solve(self, injected: Complex) -> Complex:
        return self._factors.solve(injected)

    def solve_transposed(self, values: Complex) -> Complex:
        solved: Complex = self._factors.solve(values, "T")  # type: ignore[call-overload]
        return solved

    def profiles(self, bus: Index) -> Iterator[tuple[slice, Complex]]:
        """Yield the voltages that a unit current at each bus causes, a few columns at a time."""
        network = self.point.network
        width = max(1, _BLOCK_CELLS // max(len(network.buses), len(network.branches)))
        for first in range(0, len(bus), width):
            block = slice(first, min(first + width, len(bus)))
            distinct, column = np.unique(bus[block], return_inverse=True)
            unit = np.zeros((len(network.buses), len(distinct)), complex, order="F")
            unit[distinct, np.arange(len(distinct))] = 1
            yield block, self.solve(unit).take(column, axis=1)

    def branch_shares(self) -> Iterator[tuple[slice, Complex, Complex]]:
        """Yield blocks of members, and their shares of the flow into each branch at each end."""
        network, voltage = self.point.network, self.point.voltage

        def at(end: Index, y: "sparse.csr_array[np.complex128]", profile: Complex) -> Complex:
            shares: Complex = profile[end] * np.conj(currents(y, voltage) / 2)[:, None]
            shares += (voltage[end] / 2)[:, None] * np.conj(currents(y, profile))
            return shares

        for block, unit in self.profiles(self.bus):
            profile = unit * self.current[block]
            yield (
                block,
                at(network.from_bus, network.y_from, profile),
                at(network.to_bus, network.y_to, profile),
            )

    def require(self, sound: Mask) -> None:
        """Raise unless something holds at every bus."""
        if not sound.all():
            raise self._refusal(np.argmin(sound))

    def _refusal(self, bus: np.intp) -> AllocationError:
        return AllocationError(
            f"Nothing can be shared among the {self.name} connected to "
            f"{self.point.network.name(bus)}: there are none, they are idle, or their powers "
            f"cancel. A generator fraction of {int(self.name == 'loads')} leaves them out."
        )


def weighted_sides(
    point: OperatingPoint, generator_fraction: float
) -> Iterator[tuple[float, Side]]:
    """Yield each side that bears a part, over the islands in which something happens."""
    if not 0 <= generator_fraction <= 1:
        raise NetworkError(f"The generator fraction is from 0 to 1, not {generator_fraction}.")
    network, who = point.network, point.participants
    flowing = np.maximum(*map(abs, point.flows)) > NEGLIGIBLE_PU
    busy = abs(who.power) > NEGLIGIBLE_PU
    islands = network.islands_of(network.from_bus[flowing]) | (
        network.islands_of(who.bus[busy & who.generates])
        & network.islands_of(who.bus[busy & ~who.generates])
    )
    for generators, weight in ((True, generator_fraction), (False, 1 - generator_fraction)):
        if weight:
            yield weight, Side(point, generators, islands)
