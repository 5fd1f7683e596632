"""Times the participants' loss totals on random meshes, against a dense inverse.

Run `python -m benchmarks.allocation`. It fails if a target is missed.
"""

import resource
import sys
import timeit

import numpy as np

from gtime.grid import powerflow
from gtime.grid.allocation import losses
from gtime.grid.network import Network
from tests.support.meshes import mesh


def solved(size):
    buses, lines, generators, loads = mesh(0, size)
    network = Network(100.0, buses, lines)
    participants = network.connect(generators, loads)
    seconds = best(lambda: powerflow.solve(network, participants))
    print(f"{size:>6} buses: power flow {seconds:.3f} s")
    return powerflow.solve(network, participants)


def best(work):
    return min(timeit.repeat(work, number=1, repeat=3))


def dense_totals(point):
    """The same formula, with each side's matrix inverted."""
    network, who, voltage = point.network, point.participants, point.voltage
    y, shares = network.y_branches, np.zeros_like(who.power)
    for side in (who.generates, ~who.generates):
        other = network.by_bus(who.bus[~side], who.power[~side])
        inverse = np.linalg.inv(network.y.toarray() - np.diag(other.conj() / abs(voltage) ** 2))
        bus = who.bus[side]
        current = np.conj(who.power[side] / voltage[bus])
        a, b = np.conj(y @ voltage) @ inverse, (y.T @ voltage.conj()) @ inverse
        shares[side] = (a[bus] * current + np.conj(b[bus] * current)) / 4
    return shares


def main():
    large = solved(10_000)
    seconds = best(lambda: losses.totals(large))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        2**20 if sys.platform == "darwin" else 2**10
    )
    print(f" 10000 buses: loss totals {seconds:.3f} s; the process peaks at {megabytes:.0f} MB")
    small = solved(2_000)
    np.testing.assert_allclose(losses.totals(small), dense_totals(small), atol=1e-9)
    sparse, dense = best(lambda: losses.totals(small)), best(lambda: dense_totals(small))
    print(f"  2000 buses: loss totals {sparse:.3f} s, dense {dense:.2f} s: {dense / sparse:.0f}x")
    return int(seconds >= 1 or megabytes >= 500 or dense < 10 * sparse)


if __name__ == "__main__":
    sys.exit(main())
