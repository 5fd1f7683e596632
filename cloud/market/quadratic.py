"""Sparse convex quadratic programmes, solved by Clarabel's interior-point method."""

from dataclasses import dataclass

import clarabel
import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Solution:
    """`binding` marks the constraints that hold with equality."""

    point: Floats
    binding: NDArray[np.bool_]


def minimise(
    curvature: Floats, rows: sparse.csc_array, limits: Floats, equalities: int
) -> Solution | None:
    """Minimise Σ curvature·x², with rows·x ≤ limits and the first rows equal.

    Return None if the solver fails.
    """
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.direct_solve_method = "qdldl"  # One thread, so the result repeats.
    settings.tol_gap_abs = settings.tol_gap_rel = 1e-14
    settings.tol_feas = 1e-12
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limits) - equalities)]
    hessian, slope = sparse.diags_array(curvature).tocsc(), np.zeros(len(curvature))
    solution = clarabel.DefaultSolver(hessian, slope, rows, limits, cones, settings).solve()
    if solution.status not in (clarabel.SolverStatus.Solved, clarabel.SolverStatus.AlmostSolved):
        return None
    return Solution(np.array(solution.x), np.array(solution.s) <= np.abs(solution.z))
