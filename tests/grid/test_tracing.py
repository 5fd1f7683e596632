"""The methods' invariants, on random meshes with loops."""

import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from gtime.grid import flowfiles
from gtime.grid.tracing import sharing, supply_chain
from gtime.grid.tracing.methods import trace
from gtime.grid.tracing.network import TracingError, normalise
from gtime.inputs import document
from tests.support.balanced import mesh

WITH_ORIGIN = ("gross", "net", "average", "commons")


def flows_of(inputs):
    return flowfiles.flows(document.parse(json.dumps(inputs), "mesh"))


def close(value):
    return pytest.approx(value, abs=1e-7)


def entries(table):
    return {(row, column): value for row in table for column, value in table[row].items()}


@pytest.fixture(scope="module")
def meshes():
    return [flows_of(mesh(1 + 3 * seed, seed)) for seed in range(30)]


def test_many_of_the_meshes_have_loops(meshes):
    def has_loop(network):
        edges = sharing.graph(len(network.buses), network.tail, network.head, network.sent_mw)
        return connected_components(edges, connection="strong")[0] < len(network.buses)

    assert sum(has_loop(normalise(flows)) for flows in meshes) >= 15


@pytest.mark.parametrize("method", [*WITH_ORIGIN, "postage_stamp"])
def test_every_loss_is_borne_once_and_nobody_gains(meshes, method):
    for flows in meshes:
        found = trace(flows, method)
        borne = [*found.get("load_loss_mw", {}).values(), *found.get("source_loss_mw", {}).values()]
        borne.append(found.get("unallocated_mw", 0))
        assert sum(borne) == close((flows.sent_mw - flows.received_mw).sum())
        assert min(borne) > -1e-9


@pytest.mark.parametrize("method", ["gross", "net", "average"])
def test_every_load_receives_what_it_draws(meshes, method):
    for flows in meshes:
        found, network = trace(flows, method), normalise(flows)
        arriving = found.get("delivered_mw", found["supply_mw"])
        assert [sum(row.values()) for row in arriving.values()] == close(network.load_mw.tolist())
        assert min(entries(found["supply_mw"]).values(), default=1) > 0
        for key in ("load_mix_pct", "technology_mix_pct"):
            totals = [sum(row.values()) for row in found[key].values()]
            assert totals == close((100 * (network.load_mw > 0)).tolist())


def test_gross_flows_agree_with_a_dense_inverse(meshes):
    for flows in meshes:
        found, network = trace(flows, "gross"), normalise(flows)
        inverse = np.linalg.inv(found["matrix"])
        outflow = network.load_mw + network.sink_mw
        np.add.at(outflow, network.tail, network.sent_mw)
        loads = np.flatnonzero(network.load_mw)
        dense = inverse[loads][:, network.source_bus] * network.output_mw
        rows = [found["supply_mw"][network.buses[bus]] for bus in loads]
        ours = [[row.get(name, 0) for name in network.sources] for row in rows]
        taken = network.load_mw[loads] / outflow[loads]
        assert np.allclose(np.reshape(ours, dense.shape), dense * taken[:, None], atol=1e-8)


def test_commons_are_whole_and_rank_rises_along_links(meshes):
    for flows in meshes:
        found = trace(flows, "commons")
        domains = {source: set(buses) for source, buses in found["domains"].items()}
        for name, buses in found["commons"].items():
            (sources,) = {frozenset(k for k in domains if bus in domains[k]) for bus in buses}
            assert len(sources) == found["rank"][name]
            assert found["share_pu"][name].keys() <= sources
            assert sum(found["share_pu"][name].values()) == close(1)
        assert all(found["rank"][a] < found["rank"][b] for a, b in entries(found["link_mw"]))
        assert sum(found["common_loss_mw"].values()) == close(found["total_loss_mw"])


def test_methods_agree_where_nothing_is_lost():
    for seed in range(5):
        flows = flows_of(mesh(50, seed, losses=0))
        gross = entries(trace(flows, "gross")["supply_mw"])
        assert entries(trace(flows, "net")["supply_mw"]) == close(gross)
        assert entries(trace(flows, "average")["supply_mw"]) == close(gross)


@pytest.mark.parametrize("method", WITH_ORIGIN)
def test_one_source_gets_what_it_gets_among_all(meshes, method):
    everything = entries(trace(meshes[-1], method)["supply_mw"])
    source = max(everything, key=everything.get)[1]
    alone = entries(trace(meshes[-1], method, source)["supply_mw"])
    assert alone == close({pair: mw for pair, mw in everything.items() if pair[1] == source})


def test_a_result_past_the_limit_is_refused_with_the_way_out(meshes, monkeypatch):
    monkeypatch.setattr(sharing, "MAX_PAIRS", 10)
    with pytest.raises(TracingError, match="--source"):
        trace(meshes[-1], "gross")


amounts = st.integers(0, 1000).map(Fraction)


@settings(max_examples=60)
@given(amounts, amounts, amounts, st.lists(amounts, max_size=4))
def test_customers_never_get_more_than_the_plant_delivers(sent, load, loss, demands):
    found = supply_chain.chain(sent, load + loss, load, dict(enumerate(demands)))
    rows = found["customers"].values()
    for row, demand in zip(rows, demands, strict=True):
        assert row["injection_mw"] == row["loss_mw"] + row["covered_mw"]
        assert row["covered_mw"] + row["uncovered_mw"] == demand
    assert sum(row["covered_mw"] for row in rows) == min(found["deliverable_mw"], sum(demands))
