"""The linear system behind every method that gives origin: x = injection + Wᵀ·x."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import csgraph
from scipy.sparse.linalg import splu

from ...common.progress import Progress
from .network import Indices, Reals, TracingError

DUST = 1e-12
MAX_PAIRS = 30_000_000
_BLOCK = 32


def graph(size: int, tail: Indices, head: Indices, weights: Reals) -> sparse.csr_array:
    """Parallel edges are added, and those of no weight left out."""
    edges = sparse.csr_array((weights, (tail, head)), shape=(size, size))
    edges.eliminate_zeros()
    return edges


def reached(size: int, tail: Indices, head: Indices, starts: Indices) -> NDArray[np.bool_]:
    """Mark the starts and all that lies downstream of them."""
    tail = np.concatenate([tail, np.full(len(starts), size)])
    edges = graph(size + 1, tail, np.concatenate([head, starts]), np.ones(len(tail)))
    seen = np.zeros(size + 1, bool)
    seen[csgraph.breadth_first_order(edges, size, return_predecessors=False)] = True
    return seen[:size]


def limit_pairs(count: int, way_out: str) -> None:
    if count > MAX_PAIRS:
        raise TracingError(
            "too_large",
            f"More than the limit of {MAX_PAIRS:,} pairs of a source and a bus share power. "
            + way_out,
        )


class Sharing:
    """One sparse factorisation of I - Wᵀ, for any number of injections.

    Strong components are kept in the order of flow, so only loops cause fill. Pivots stay on the
    diagonal of this M-matrix: nothing cancels in a solve, no result is negative, and a node that
    an injection does not reach gets exactly zero.
    """

    def __init__(self, size: int, tail: Indices, head: Indices, weights: Reals) -> None:
        edges = graph(size, tail, head, weights)
        self.matrix = sparse.csc_array(sparse.eye_array(size) - edges.T)
        _, component = csgraph.connected_components(edges, connection="strong")
        banded = csgraph.reverse_cuthill_mckee(edges) if size else component
        self._order = banded[np.argsort(-component[banded], kind="stable")]
        self._place = np.argsort(self._order)
        try:
            self._factors = splu(
                sparse.csc_array(self.matrix[self._order][:, self._order]),
                permc_spec="NATURAL",
                diag_pivot_thresh=0,
                relax=1,
                options={"SymmetricMode": True},
            )
        except RuntimeError:
            raise TracingError(
                "singular",
                "Power circles in a loop that next to nothing enters or leaves. "
                "Check the flows of that loop.",
            ) from None

    def downstream(self, injection: Reals) -> Reals:
        solved: Reals = self._factors.solve(injection[self._order])[self._place]
        return solved

    def upstream(self, withdrawal: Reals) -> Reals:
        solved: Reals = self._factors.solve(withdrawal[self._order], trans="T")  # type: ignore[call-overload]
        return solved[self._place]

    def each(
        self, nodes: Indices, injections: Reals, taken: Reals, progress: Progress
    ) -> sparse.csr_array:
        """Return what each node takes of each injection by itself, as [node, injection].

        An entry is left out if it is dust both to its node and to its injection.
        """
        size, count = len(taken), len(nodes)
        at_node = taken * self.downstream(np.bincount(nodes, injections, size).astype(float))
        blocks, pairs = [sparse.csc_array((size, 0))], 0
        for first in range(0, count, _BLOCK):
            columns = np.arange(first, min(first + _BLOCK, count))
            block = np.zeros((size, len(columns)))
            block[nodes[columns], columns - first] = injections[columns]
            block = self.downstream(block) * taken[:, None]
            block[block < DUST * np.minimum(at_node[:, None], block.sum(axis=0))] = 0
            blocks.append(sparse.csc_array(block))
            pairs += blocks[-1].nnz
            limit_pairs(pairs, "Trace one plant with --source.")
            progress(first + len(columns), count)
        return sparse.csr_array(sparse.hstack(blocks, format="csc"))
