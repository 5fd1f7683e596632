"""What each method reports for a network."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...common.progress import Progress, unreported
from . import bialek, commons
from .network import Flows, Indices, Network, Reals, TracingError, normalise, ratio
from .tables import Rows, named, table

Results = dict[str, Any]

MOST_BUSES_FOR_MATRIX = 300


def trace(
    flows: Flows, method: str, source: str | None = None, progress: Progress = unreported
) -> Results:
    """With `source`, tables by source keep that one only. All else covers the whole network."""
    network = normalise(flows, keep_negative_load=flows.keep_negative_load and method == "commons")
    results = _METHODS[method](network, _chosen(network, source), progress)
    if method == "average":
        crosses = np.sign(flows.sent_mw) * np.sign(flows.received_mw) > 0
        results["line_mean_mw"] = ((flows.sent_mw + flows.received_mw) / 2 * crosses + 0).tolist()
    for key in ("traced_load_mw", "traced_generation_mw", "load_loss_mw", "source_loss_mw"):
        if key in results:
            results[f"total_{key}"] = sum(results[key].values(), 0.0)
    return results | {
        "total_loss_mw": network.total_loss_mw,
        "throughput_mw": named(network.buses, network.throughput_mw),
    }


def _chosen(network: Network, source: str | None) -> Indices:
    if source is None:
        return np.arange(len(network.sources))
    if source not in network.sources:
        cause = "generates nothing" if source in network.buses else "is not in the network"
        some = ", ".join(map(repr, network.sources[:8])) or "none"
        raise TracingError("unknown_source", f"Bus {source[:80]!r} {cause}. Sources: {some}.")
    return np.array([network.sources.index(source)])


def _gross(network: Network, chosen: Indices, progress: Progress) -> Results:
    return _downstream(bialek.gross(network), network.load_mw, chosen, progress)


def _average(network: Network, chosen: Indices, progress: Progress) -> Results:
    lossless = bialek.averaged(network)
    results = _downstream(bialek.gross(lossless), network.load_mw, chosen, progress)
    return results | _source_losses(network, lossless.output_mw)


def _net(network: Network, chosen: Indices, progress: Progress) -> Results:
    traced = bialek.net(network)
    passing = traced.sharing.upstream(network.load_mw)
    return {
        **_origin(traced, traced.supply_mw(chosen, progress), chosen),
        **_source_losses(network, traced.injection * passing[network.source_bus]),
        "traced_throughput_mw": named(network.buses, passing),
        **_matrix(sparse.csc_array(traced.sharing.matrix.T)),
    }


def _downstream(
    traced: bialek.Gross, load_mw: Reals, chosen: Indices, progress: Progress
) -> Results:
    buses, sources = traced.network.buses, [traced.network.sources[k] for k in chosen]
    supply, passing = traced.supply_mw(chosen, progress), traced.passing()
    gross_mw = traced.taken * passing
    return {
        **_origin(traced, supply, chosen),
        "delivered_mw": table(buses, sources, supply, ratio(load_mw, gross_mw)),
        "load_loss_by_source_mw": table(
            buses, sources, supply, ratio(gross_mw - load_mw, gross_mw)
        ),
        "traced_throughput_mw": named(buses, passing),
        "traced_load_mw": named(buses, gross_mw),
        "load_loss_mw": named(buses, gross_mw - load_mw),
        "unallocated_mw": float((traced.lost_pu * passing).sum()),
        **_matrix(traced.sharing.matrix),
    }


def _origin(traced: bialek.Traced, supply: sparse.csr_array, chosen: Indices) -> Results:
    network, mix = traced.network, traced.technology_mix_pu()
    buses, sources = network.buses, [network.sources[k] for k in chosen]
    mix_pct = sparse.csr_array(100 * np.column_stack(list(mix.values())))
    return {
        "supply_mw": table(buses, sources, supply),
        "load_mix_pct": table(buses, sources, supply, _per_cent_of(traced.load_mw())),
        "source_destination_pct": table(
            buses, sources, supply, column_factor=_per_cent_of(network.output_mw[chosen])
        ),
        "technology_mix_pct": table(buses, list(mix), mix_pct),
    }


def _commons(network: Network, chosen: Indices, progress: Progress) -> Results:
    traced = commons.find(network)
    buses, sources = np.array(network.buses, object), [network.sources[k] for k in chosen]
    names = [network.buses[members[0]] for members in traced.members]
    shares = traced.share_pu(chosen, progress)
    return {
        "domains": Rows(sources, lambda row: buses[traced.domains[chosen[row]]].tolist()),
        "commons": Rows(names, lambda row: buses[traced.members[row]].tolist()),
        "rank": dict(zip(names, traced.rank.tolist(), strict=True)),
        "link_mw": table(names, names, traced.link_mw),
        "inflow_mw": named(names, traced.inflow_mw),
        "inflow_by_source_mw": table(names, sources, shares, traced.inflow_mw),
        "share_pu": table(names, sources, shares),
        "supply_mw": table(names, sources, shares, traced.load_mw),
        "common_load_mw": named(names, traced.load_mw),
        "common_loss_mw": named(names, traced.loss_mw),
        **_source_losses(network, traced.traced_generation_mw),
    }


def _postage_stamp(network: Network, _chosen: Indices, _progress: Progress) -> Results:
    total_mw = network.load_mw.sum()
    shares = network.load_mw / (total_mw or 1)
    return {
        "load_loss_mw": named(network.buses, network.total_loss_mw * shares),
        "unallocated_mw": 0.0 if total_mw else network.total_loss_mw,
    }


def _source_losses(network: Network, traced_mw: Reals) -> Results:
    return {
        "traced_generation_mw": named(network.sources, traced_mw),
        "source_loss_mw": named(network.sources, network.output_mw - traced_mw),
    }


def _per_cent_of(wholes: Reals) -> Reals:
    return ratio(np.full(len(wholes), 100.0), wholes)


def _matrix(matrix: sparse.csc_array) -> Results:
    return {"matrix": matrix.toarray().tolist()} if matrix.shape[0] <= MOST_BUSES_FOR_MATRIX else {}


_METHODS: dict[str, Callable[[Network, Indices, Progress], Results]] = {
    "gross": _gross,
    "net": _net,
    "average": _average,
    "commons": _commons,
    "postage_stamp": _postage_stamp,
}
