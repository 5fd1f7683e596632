"""Tracing one plant, against a dense inverse. Run as `python -m benchmarks.tracing`."""

import json
import resource
import sys
import timeit
from collections.abc import Callable

import numpy as np

from gtime.grid import flowfiles
from gtime.grid.tracing import bialek, methods
from gtime.grid.tracing.network import Flows, Reals, normalise
from gtime.inputs import document
from tests.support.balanced import mesh


def best_ms(work: Callable[[], object]) -> float:
    return 1000 * min(timeit.repeat(work, number=1, repeat=5))


def read(text: str) -> Flows:
    return flowfiles.flows(document.parse(text, "mesh"))


def one_plant(flows: Flows, plant: str) -> Reals:
    """Build every output of `--source`, and return the plant's supply to each bus."""
    supply = methods.trace(flows, "gross", plant)["supply_mw"]
    return np.array([row.get(plant, 0) for row in supply.values()])


def main() -> None:
    text = json.dumps(mesh(10_000, 1, quirks=False))
    flows = read(text)
    plant = normalise(flows).sources[0]
    print("10,000 buses; the limits are 1,000 ms and 500 MB")
    print(f"  reading and checking the JSON  {best_ms(lambda: read(text)):7.1f} ms")
    print(f"  tracing one plant              {best_ms(lambda: one_plant(flows, plant)):7.1f} ms")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_mb = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"  peak of this process           {peak_mb:5.0f} MB")

    flows = read(json.dumps(mesh(2_000, 1, quirks=False)))
    network = normalise(flows)
    traced, plant = bialek.gross(network), network.sources[0]
    matrix = traced.sharing.matrix.toarray()
    column = np.linalg.inv(matrix)[:, network.source_bus[0]]
    assert np.allclose(one_plant(flows, plant), column * network.output_mw[0] * traced.taken)
    ours = best_ms(lambda: methods.trace(flows, "gross", plant))
    dense = best_ms(lambda: np.linalg.inv(matrix))
    print("2,000 buses; the target is 10 times")
    print(f"  tracing one plant              {ours:7.1f} ms")
    print(f"  the dense inverse alone        {dense:7.1f} ms, {dense / ours:.0f} times as long")


if __name__ == "__main__":
    main()
