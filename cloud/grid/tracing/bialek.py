"""Gross, net and average flows (Bialek, 1996)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ...common.progress import Progress
from .network import Indices, Network, Reals, ratio
from .sharing import Sharing, reached


@dataclass(frozen=True)
class Traced:
    """A network made ready, so that any source can be followed with one sparse solve."""

    network: Network
    sharing: Sharing
    injection: Reals
    """By source: what it puts into the linear system."""
    taken: Reals
    """By bus: what turns the solution there into supply to the load."""

    def supply_mw(self, sources: Indices, progress: Progress) -> sparse.csr_array:
        buses = self.network.source_bus[sources]
        return self.sharing.each(buses, self.injection[sources], self.taken, progress)

    def passing(self, part: Reals | float = 1.0) -> Reals:
        """Return the solution at each bus for a part of each source."""
        injected = self.network.at_buses(self.network.source_bus, self.injection * part)
        return self.sharing.downstream(injected)

    def load_mw(self, part: Reals | float = 1.0) -> Reals:
        return self.taken * self.passing(part)

    def technology_mix_pu(self) -> dict[str, Reals]:
        whole = self.load_mw()
        fractions = self.network.technology_pu
        return {name: ratio(self.load_mw(part), whole) for name, part in fractions.items()}


@dataclass(frozen=True)
class Gross(Traced):
    lost_pu: Reals
    """By bus: the part of what passes that is lost there, though no load caused it."""


def gross(network: Network) -> Gross:
    """Follow generation downstream as if nothing were lost."""
    size, tail, head = len(network.buses), network.tail, network.head
    outflow = network.load_mw + network.sink_mw + network.at_buses(tail, network.sent_mw)
    feeds_load = reached(size, head, tail, np.flatnonzero(network.load_mw > 0))
    return Gross(
        network,
        Sharing(size, tail, head, network.sent_mw / outflow[tail] * feeds_load[tail]),
        injection=network.output_mw,
        taken=ratio(network.load_mw, outflow),
        lost_pu=np.where(feeds_load, ratio(network.sink_mw, outflow), 1),
    )


def net(network: Network) -> Traced:
    """Count only what arrives. The solution at a bus is the source's fraction of it."""
    size, tail, head = len(network.buses), network.tail, network.head
    inflow = network.throughput_mw
    fed = reached(size, tail, head, network.source_bus)
    return Traced(
        network,
        Sharing(size, tail, head, network.received_mw / inflow[head] * fed[head]),
        injection=network.output_mw / inflow[network.source_bus],
        taken=network.load_mw,
    )


def averaged(network: Network) -> Network:
    """Return the lossless network in which half of each line's loss has moved to each end."""
    half_loss = (network.sent_mw - network.received_mw) / 2
    outgoing = network.at_buses(network.tail, half_loss)
    moved = outgoing + network.at_buses(network.head, half_loss)
    generation, has_load = network.generation_mw, network.load_mw > 0
    reduction = np.minimum(np.where(has_load, outgoing / 2, moved), generation) * (generation > 0)
    rest = moved - reduction  # Negative only where a line gains within the tolerance.
    mean = network.sent_mw - half_loss
    return replace(
        network,
        output_mw=network.output_mw * (1 - ratio(reduction, generation))[network.source_bus],
        load_mw=np.maximum(network.load_mw + rest * has_load, 0),
        sink_mw=np.maximum(network.sink_mw + rest * ~has_load, 0),
        sent_mw=mean,
        received_mw=mean,
    )
