"""The charging plan as a linear programme, to check and time the planner against."""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog


def linear_programme(slot_minutes, target_wh, limit_w, chargers):
    """Return the energy delivered and on target. Both can be greatest at once, so add them."""
    width, count = len(target_wh), len(chargers)
    number = {name: n for n, name in enumerate(limit_w)}
    draws = [
        (row, number[one.substation] * width + slot, slot, one.max_w * slot_minutes // 60)
        for row, one in enumerate(chargers.values())
        for slot in set(one.slots)
    ]
    charger, cell, slot, most = np.array(draws, int).reshape(-1, 4).T

    def sums(rows, height):
        ones = np.ones(len(rows))
        return sparse.coo_array((ones, (rows, np.arange(len(rows)))), (height, len(rows)))

    matrix = sparse.block_array(
        [
            [sums(charger, count), None],
            [sums(cell, len(number) * width), None],
            [-sums(slot, width), sparse.eye_array(width)],
        ]
    )
    needs = [one.need_wh for one in chargers.values()]
    limits = [w * slot_minutes // 60 for name in limit_w for w in limit_w[name]]
    upper = np.r_[most, target_wh]
    found = linprog(
        -np.ones(len(upper)), matrix, needs + limits + [0] * width, bounds=np.c_[0 * upper, upper]
    ).x
    return round(found[: len(draws)].sum()), round(found[len(draws) :].sum())
