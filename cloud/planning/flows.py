"""Flows in whole numbers: push as much as fits, then even out who sends or receives it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components, maximum_flow

Whole = NDArray[np.int64]
Mask = NDArray[np.bool_]

# SciPy adds the capacities of an arc and its reverse in 32 bits.
_BITS = 30
_WIDEST = 2**_BITS - 1
_BITS_PER_PASS = 8


@dataclass(eq=False)
class Network:
    """Edges between `size` nodes, with at most one for any pair, and what each carries now."""

    size: int
    tail: Whole
    head: Whole
    capacity: Whole
    flow: Whole

    def push(self, surplus: Whole, edges: Whole) -> Whole:
        """Move what these edges allow from positive to negative nodes. Return what is left."""
        surplus = surplus.copy()
        # Amounts beyond 32 bits move in coarse units first, which leaves little for finer ones.
        coarsest = max(int(abs(surplus).max()).bit_length() - _BITS, 0)
        for shift in range(coarsest, 0, -_BITS_PER_PASS):
            self._push_units(surplus, edges, shift)
        while self._push_units(surplus, edges, 0) >= _WIDEST:
            pass  # Only a flow this large can have met a clipped capacity.
        return surplus

    def reach(self, starts: Whole, edges: Whole) -> Mask:
        """Mark the nodes to which more could be moved from any of these."""
        tail, head, _ = self._residual(edges)
        origin = np.full(len(starts), self.size)
        graph = self._graph(np.r_[tail, origin], np.r_[head, starts])
        reached = np.zeros(self.size + 2, bool)
        reached[breadth_first_order(graph, self.size, return_predecessors=False)] = True
        return reached[: self.size]

    def level(self, nodes: Whole, held: Whole, most: Whole, edges: Whole, *, sending: bool) -> None:
        """Make the amounts that `nodes` send, or receive, as equal as the edges allow.

        Every other node's balance is kept. This is Groenevelt's decomposition: ask each connected
        part for equal amounts. Where that fails, the cut that stops it is also full in the best
        answer, so the two sides are solved apart.
        """
        sign = 1 if sending else -1
        while len(edges):
            links = self._graph(self.tail[edges], self.head[edges])
            part = connected_components(links, directed=False)[1].astype(np.int64)
            wanted = _equal_shares(np.unique(part[nodes], return_inverse=True)[1], held, most)
            surplus = np.zeros(self.size, np.int64)
            surplus[nodes] = sign * (wanted - held)
            edges = self._in_parts(edges, part, np.flatnonzero(surplus))
            left = self.push(surplus, edges)
            held = wanted - sign * left[nodes]
            stuck = np.flatnonzero(left > 0)
            edges = self._in_parts(edges, part, stuck)
            side = self.reach(stuck, edges)
            edges = edges[side[self.tail[edges]] == side[self.head[edges]]]

    def within(self, nodes: Mask, edges: Whole) -> Whole:
        return edges[nodes[self.tail[edges]] & nodes[self.head[edges]]]

    def _in_parts(self, edges: Whole, part: Whole, nodes: Whole) -> Whole:
        chosen = np.zeros(len(part), bool)
        chosen[part[nodes]] = True
        return edges[chosen[part][self.tail[edges]]]

    def _push_units(self, surplus: Whole, edges: Whole, shift: int) -> int:
        givers, takers = np.flatnonzero(surplus > 0), np.flatnonzero(surplus < 0)
        if not (len(givers) and len(takers) and len(edges)):
            return 0
        source, sink = np.full(len(givers), self.size), np.full(len(takers), self.size + 1)
        tail, head, room = self._residual(edges)
        units = np.r_[room, surplus[givers], -surplus[takers]] >> shift
        graph = self._graph(
            np.r_[tail, source, takers], np.r_[head, givers, sink], np.minimum(units, _WIDEST)
        )
        flow = sparse.csr_array(maximum_flow(graph, self.size, self.size + 1).flow)

        def along(tails: Whole, heads: Whole) -> Whole:
            return np.asarray(flow[tails, heads], np.int64) << shift

        sent = along(givers, source)  # Backwards, since the source's row is long to search.
        self.flow[edges] += along(self.tail[edges], self.head[edges])
        surplus[givers] += sent
        surplus[takers] += along(takers, sink)
        return -int(sent.sum()) >> shift

    def _residual(self, edges: Whole) -> tuple[Whole, Whole, Whole]:
        flow = self.flow[edges]
        forward, back = edges[flow < self.capacity[edges]], edges[flow > 0]
        return (
            np.r_[self.tail[forward], self.head[back]],
            np.r_[self.head[forward], self.tail[back]],
            np.r_[self.capacity[forward] - self.flow[forward], self.flow[back]],
        )

    def _graph(
        self, tail: Whole, head: Whole, values: Whole | None = None
    ) -> "sparse.csr_array[np.int32]":
        data = np.ones(len(tail), np.int32) if values is None else values.astype(np.int32)
        ends = tail.astype(np.int32), head.astype(np.int32)
        return sparse.csr_array((data, ends), shape=(self.size + 2, self.size + 2))


def totals(group: Whole, values: Whole, groups: int) -> Whole:
    """Sum by group. `bincount` would round to floating point."""
    sums = np.zeros(groups, np.int64)
    np.add.at(sums, group, values)
    return sums


def _equal_shares(group: Whole, held: Whole, most: Whole) -> Whole:
    """Share out what each group holds, to within 1, with nobody above their `most`."""
    groups = int(group.max()) + 1
    total = totals(group, held, groups)
    level = np.zeros(groups, np.int64)
    for bit in reversed(range(int(most.max()).bit_length())):
        tried = level + (1 << bit)
        fits = totals(group, np.minimum(most, tried[group]), groups) <= total
        level = np.where(fits, tried, level)
    shares = np.minimum(most, level[group])
    odd = total - totals(group, shares, groups)
    # The odd units stay with those who hold them, which saves moving them.
    able = np.flatnonzero(shares < most)
    able = able[np.lexsort((held[able] <= shares[able], group[able]))]
    place = np.arange(len(able)) - np.searchsorted(group[able], group[able])
    shares[able[place < odd[group[able]]]] += 1
    return shares
