from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gtime.grid import powerflow
from gtime.grid.allocation import costs, losses, metered, reactive, sides
from gtime.grid.network import Branch, Bus, Network, OperatingPoint, Participant
from tests.support.meshes import mesh

SEEDS, SIZES, FRACTIONS = st.integers(0, 2**32), st.integers(2, 25), st.sampled_from([0, 0.3, 1])
few = settings(max_examples=15)
FEEDER = (
    [Bus("a", "slack"), Bus("b"), Bus("c")],
    [
        Branch("ab", "a", "b", 0.1, 0.05, cost_per_h=6),
        Branch("bc", "b", "c", 0.2, 0.1, cost_per_h=4),
    ],
    [Participant("grid", "a", None, None)],
)


def solve(buses, lines, generators, loads, base_mva=100.0):
    network = Network(base_mva, buses, lines)
    return powerflow.solve(network, network.connect(generators, loads))


def close(expected):
    return pytest.approx(expected, abs=1e-9)


def prices(point):
    return np.array([line.cost_per_h for line in point.network.branches], float)


def bills(point):
    lost = losses.totals(point) * point.network.base_mva
    return np.column_stack([lost, costs.totals(point, prices(point))])


@few
@given(SEEDS, SIZES, FRACTIONS)
def test_each_side_bears_its_part_of_every_branch(seed, size, fraction):
    point = solve(*mesh(seed, size))
    generates = point.participants.generates
    lost, parts = losses.by_branch(point, fraction), losses.parts(point, fraction)
    use, paid = costs.by_branch(point, fraction)
    for side, weight in ((generates, fraction), (~generates, 1 - fraction)):
        assert lost[:, side].sum(axis=1) == close(weight * sum(point.flows))
        assert paid[:, side].sum(axis=1) == close(weight)
    for total in (
        lost.sum(axis=0),
        parts["by_p"] + parts["by_q"],
        parts["by_ire"] + parts["by_iim"],
    ):
        assert total == close(parts["total"])
    assert paid.min() >= 0
    assert np.all(use.sum(axis=1) >= sum(map(abs, point.flows)) / 2 - 1e-9)
    assert costs.totals(point, prices(point), fraction) == close(prices(point) @ paid)


@few
@given(SEEDS, SIZES, st.booleans(), st.booleans())
def test_each_load_gets_all_its_reactive_power(seed, size, shunts, local):
    point = solve(*mesh(seed, size))
    got = reactive.supply(point, shunts_as_sources=shunts, local_generator_first=local)
    demand = -point.participants.power.imag[~point.participants.generates]
    assert np.hstack([got.generator, got.local, got.line, got.bank]).sum(axis=1) == close(demand)


@few
@given(SEEDS, SIZES)
def test_order_direction_base_and_angle_reference_change_nothing(seed, size):
    buses, lines, generators, loads = mesh(seed, size, transformers=False)
    turned = [
        Branch(
            n.id, n.to_bus, n.from_bus, n.r_pu / 4, n.x_pu / 4, n.b_pu * 4, cost_per_h=n.cost_per_h
        )
        for n in lines
    ]
    other = solve(buses[::-1], turned, generators, loads, 25.0)
    other = OperatingPoint(other.network, other.participants, other.voltage * np.exp(0.7j))
    point = solve(buses, lines, generators, loads)
    assert bills(other) == pytest.approx(bills(point), abs=1e-7)
    assert reactive.supply(other).generator / 4 == close(reactive.supply(point).generator)


@few
@given(SEEDS, SIZES)
def test_splitting_a_load_changes_no_sum(seed, size):
    *wires, loads = mesh(seed, size)
    last = loads[-1]
    parts = [Participant(str(k), last.bus, last.p_mw * k, last.q_mvar * k) for k in (0.3, 0.7)]
    split = bills(solve(*wires, loads[:-1] + parts))
    joined = np.vstack([split[:-2], split[-2:].sum(axis=0)])
    assert joined == pytest.approx(bills(solve(*wires, loads)), abs=1e-7)


def test_islands_are_treated_apart():
    idle = (*FEEDER, [Participant("empty", "c", 0, 0)])
    islands = [mesh(1, 9), mesh(2, 12, prefix="x"), idle]
    together = solve(*(one + two + three for one, two, three in zip(*islands, strict=True)))
    found = dict(zip(together.participants.ids, bills(together), strict=True))
    for alone in (solve(*island) for island in islands):
        assert np.array([found[name] for name in alone.participants.ids]) == close(bills(alone))


def test_blocks_of_columns_give_the_same(monkeypatch):
    point = solve(*mesh(3, 20))
    whole = bills(point), reactive.supply(point).generator
    monkeypatch.setattr(sides, "_BLOCK_CELLS", 60)
    monkeypatch.setattr(costs, "_KEPT_CELLS", 0)
    assert bills(point) == close(whole[0])
    assert reactive.supply(point).generator == close(whole[1])


def test_on_a_feeder_only_loads_downstream_bear_a_branch():
    point = solve(*FEEDER, [Participant("near", "b", 10, 3), Participant("far", "c", 0, 5)])
    current = np.conj(point.participants.power[1:] / point.voltage[1:])
    expected = [
        (0.1 + 0.05j) * (current * np.conj(current.sum())).real,
        [0, (0.2 + 0.1j) * abs(current[1]) ** 2],
    ]
    assert losses.by_branch(point, 0)[:, 1:] == close(np.array(expected))
    assert losses.parts(point)["by_p"][2] == 0


def test_an_unused_branch_is_split_equally():
    point = solve(*FEEDER, [Participant("busy", "b", 10, 3), Participant("idle", "c", 0, 0)])
    assert costs.totals(point, prices(point), 0) == close([0, 8, 2])


@pytest.mark.parametrize("loads", [[], [Participant("idle", "c", 0, 0)]])
def test_a_side_that_is_empty_or_idle_is_refused_unless_it_bears_nothing(loads):
    buses, lines, generators = FEEDER
    point = solve(buses, [replace(line, b_pu=0.1) for line in lines], generators, loads)
    with pytest.raises(sides.AllocationError, match="loads connected to bus 'a'"):
        losses.totals(point)
    assert losses.totals(point, 1).sum() == close(sum(point.flows).sum())


def test_an_exporting_grid_connection_is_a_load():
    network = Network(1.0, *FEEDER[:2])
    shares = metered.share(
        network, np.array([1, 2]), np.array([1e-6, 0]), np.array([0, 0.1]), 1, 0.5
    )
    assert shares.cost_per_h == pytest.approx([0, 5, 5], abs=1e-3)
    assert not shares.fell_back


def test_an_interval_without_defined_shares_falls_back_to_energy():
    network = Network(1.0, FEEDER[0], [replace(line, b_pu=0.1) for line in FEEDER[1]])
    shares = metered.share(network, np.array([2]), np.zeros(1), np.zeros(1), 1, 0.5)
    assert shares.fell_back
    assert shares.cost_per_h == close([0, 10])
