"""Shares of the branches' costs, in proportion to use. A counter-flow is use too."""

from collections.abc import Iterator

import numpy as np

from ...common.progress import Progress, unreported
from ..network import Mask, OperatingPoint, Real
from .sides import NEGLIGIBLE_PU, AllocationError, Side, weighted_sides

_KEPT_CELLS = 2**23


def by_branch(point: OperatingPoint, generator_fraction: float = 0.5) -> tuple[Real, Real]:
    """Return the use and the fraction of the cost, each as branches by participants."""
    shape = len(point.network.branches), len(point.participants.ids)
    use, fraction = np.zeros(shape), np.zeros(shape)
    for weight, side in weighted_sides(point, generator_fraction):
        for block, used in _uses(side):
            use[:, side.members[block]] = used
        ours = use[:, side.members]
        in_use = ours.sum(axis=1) > NEGLIGIBLE_PU
        ours[in_use] /= ours[in_use].sum(axis=1, keepdims=True)
        for branches, equal in _equal_splits(side, ~in_use):
            ours[branches] = equal
        fraction[:, side.members] = weight * ours
    return use, fraction


def totals(
    point: OperatingPoint,
    cost: Real,
    generator_fraction: float = 0.5,
    progress: Progress = unreported,
) -> Real:
    """Return what each participant pays. A large network is solved twice, to bound the memory."""
    paid, done = np.zeros(len(point.participants.ids)), 0
    for weight, side in weighted_sides(point, generator_fraction):
        fits = len(cost) * len(side.members) <= _KEPT_CELLS
        kept, all_use = [], np.zeros(len(cost))
        for block, used in _uses(side):
            all_use += used.sum(axis=1)
            kept += [(block, used)] if fits else []
            progress(done + block.stop, 2 * len(paid))
        done += len(side.members)
        in_use = all_use > NEGLIGIBLE_PU
        price = weight * np.divide(cost, all_use, out=np.zeros(len(cost)), where=in_use)
        for block, used in kept if fits else _uses(side):
            paid[side.members[block]] = price @ used
            progress(done + block.stop, 2 * len(paid))
        done += len(side.members)
        for branches, equal in _equal_splits(side, ~in_use):
            paid[side.members] += weight * cost[branches].sum() * equal
    return paid


def _uses(side: Side) -> Iterator[tuple[slice, Real]]:
    for block, at_from, at_to in side.branch_shares():
        yield block, (abs(at_from) + abs(at_to)) / 2


def _equal_splits(side: Side, unused: Mask) -> Iterator[tuple[Mask, Real]]:
    """Split unused branches among their island's members, or among all where it has none."""
    network = side.point.network
    island = network.island[network.from_bus]
    if unused.any() and not len(side.members):
        name = network.branches[int(np.argmax(unused))].id
        raise AllocationError(f"There are no {side.name} to bear the cost of line {name[:80]!r}.")
    for label in np.unique(island[unused]):
        local = network.island[side.bus] == label
        payers = local if local.any() else ~local
        yield unused & (island == label), payers / payers.sum()
