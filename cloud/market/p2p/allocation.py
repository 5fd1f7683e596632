"""The buyers' problem: the cheapest trades and, of those, the least Σ T² / (demand·surplus)."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import splu

from ...errors import GtimeError
from .. import quadratic
from ..quadratic import Floats
from .model import Accounts, Market, account

MARGIN = 1e-9
"""By how much a price must be below retail."""
_SOLVER_TOLERANCE = 1e-10
_ROUNDING = 1e-11
_FAILED = "The trades could not be solved. Check that no amount is off by orders of magnitude."


def allocate(market: Market, prices: Floats) -> Accounts:
    """Parties that differ only in size are solved as one, since the tie-break is pro rata."""
    gain = market.retail - market.felt_prices(prices)
    if not (gain > MARGIN).any():
        return account(market, prices, np.zeros_like(gain))
    sellers, seller_kind = _kinds(np.column_stack([prices, market.loss.T]))
    buyers, buyer_kind = _kinds(np.column_stack([market.green, market.loss[:, sellers]]))
    demand = np.bincount(buyer_kind, market.demand_kwh).astype(float)
    surplus = np.bincount(seller_kind, market.surplus_kwh).astype(float)
    pairs = np.ix_(buyers, sellers)
    pooled = _trades(demand, surplus, gain[pairs], market.loss[pairs])
    shares = np.outer(
        market.demand_kwh / demand[buyer_kind], market.surplus_kwh / surplus[seller_kind]
    )
    return account(market, prices, pooled[np.ix_(buyer_kind, seller_kind)] * shares)


def _kinds(rows: Floats) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """Return one example of each distinct row, and which of them each row equals."""
    _, examples, kinds = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return examples, kinds.ravel()


def _trades(demand: Floats, surplus: Floats, gain: Floats, loss: Floats) -> Floats:
    buyer, seller = np.nonzero(gain > MARGIN)
    rows = sparse.csc_array(
        sparse.vstack(
            [
                sparse.eye_array(len(demand), format="csc")[:, buyer],
                sparse.eye_array(len(surplus), format="csc")[:, seller] * (1 + loss[buyer, seller]),
            ]
        )
    )
    unit_kwh = min(demand.max(), surplus.max())
    limits, gains = np.concatenate([demand, surplus]) / unit_kwh, gain[buyer, seller]
    cheapest = linprog(  # type: ignore[call-overload]  # The stubs leave out sparse matrices.
        -gains,
        A_ub=rows,
        b_ub=limits,
        method="highs-ds",
        options={
            "presolve": False,
            "dual_feasibility_tolerance": _SOLVER_TOLERANCE,
            "primal_feasibility_tolerance": _SOLVER_TOLERANCE,
        },
    )
    if not cheapest.success:
        raise GtimeError(_FAILED)
    # The optimal trades are exactly those that use only pairs with no reduced cost, and that
    # exhaust every party whose limit has a shadow price.
    shadow, amounts = -np.asarray(cheapest.ineqlin.marginals), np.asarray(cheapest.x)
    tie = max(MARGIN / 2, 1e-13 * gains.max())
    usable = (rows.T @ shadow - gains <= tie) | (amounts > 0)
    scale = np.sqrt(limits[buyer] * limits[len(demand) + seller])[usable]
    filling = sparse.csr_array(rows[:, usable] * scale / limits[:, None])
    trades = np.zeros_like(gain)
    trades[buyer[usable], seller[usable]] = _least(filling, shadow > tie) * scale * unit_kwh
    return trades


def _least(rows: sparse.csr_array, full: NDArray[np.bool_]) -> Floats:
    """Return the shortest x ≥ 0 with rows·x ≤ 1, and equal to 1 where `full`."""
    rows = rows[np.argsort(~full, kind="stable")]
    count, size = rows.shape
    equalities = int(full.sum())
    solution = quadratic.minimise(
        np.ones(size),
        sparse.csc_array(sparse.vstack([rows, -sparse.eye_array(size)])),
        np.concatenate([np.ones(count), np.zeros(size)]),
        equalities,
    )
    if solution is None:
        raise GtimeError(_FAILED)
    # Whether a seller sold turns on a millionth of a kWh, which is finer than an interior point
    # is sure to be. The binding constraints give the answer to the last digits.
    used = ~solution.binding[count:]
    binding = (
        rows[solution.binding[:count] | (np.arange(count) < equalities)].multiply(used).tocsr()
    )
    normal = binding @ binding.T
    # Constraints may repeat one another, hence the ridge; refinement takes its error out again.
    ridge = sparse.diags_array(np.where(normal.diagonal(), _ROUNDING * normal.diagonal(), 1))
    factors = splu(sparse.csc_array(normal + ridge))
    exact = np.zeros(size)
    for _ in range(5):
        exact += binding.T @ factors.solve(1 - binding @ exact)
    filled = rows @ exact
    if (
        exact.min() >= -_ROUNDING
        and filled.max() <= 1 + _ROUNDING
        and filled[:equalities].min(initial=1) >= 1 - _ROUNDING
        and exact @ exact <= solution.point @ solution.point * (1 + 1e-8)
    ):
        return exact.clip(0)
    return solution.point.clip(0)
