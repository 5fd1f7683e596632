"""The sellers' loop: raise the price after a sale, lower it otherwise, while turnover grows."""

import numpy as np

from ...common.progress import Progress, unreported
from ..quadratic import Floats
from .allocation import MARGIN, allocate
from .model import Accounts, Market

MAX_SOLVES = 500
_SOLD_KWH = 1e-6
_GREW = 1e-6


def iterate(
    market: Market,
    prices: Floats,
    step: float,
    ceiling: bool = True,
    progress: Progress = unreported,
) -> tuple[Accounts, list[float]]:
    """Return the round that counts, and the turnover of every solve."""
    kept = allocate(market, prices)
    if not market.loss.size:
        return kept, []
    trace = [kept.turnover]
    highest = market.retail / ((1 + market.commission) * (1 + market.loss.max(axis=0))) - MARGIN
    while len(trace) < MAX_SOLVES:
        progress(len(trace), MAX_SOLVES)
        raised = kept.prices + step
        if ceiling:
            raised = np.where(raised < highest, raised, kept.prices)
        lowered = np.maximum(kept.prices - step, market.feed_in)
        prices = np.where(kept.trades_kwh.sum(axis=0) > _SOLD_KWH, raised, lowered)
        if np.array_equal(prices, kept.prices):
            break
        tried = allocate(market, prices)
        trace.append(tried.turnover)
        if kept.turnover != 0 and tried.turnover <= kept.turnover + _GREW:
            break
        kept = tried
    return kept, trace
