"""Domains and commons (Kirschen, Allan and Strbac, 1997)."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ...common.progress import Progress
from .network import Indices, Network, Reals, ratio, summed
from .sharing import Sharing, graph, limit_pairs


@dataclass(frozen=True)
class Commons:
    """Commons are numbered in the order of their first buses."""

    domains: list[Indices]
    """By source: the buses that it reaches."""
    members: list[Indices]
    rank: Indices
    link_mw: sparse.csr_array
    inflow_mw: Reals
    load_mw: Reals
    source_common: Indices
    source_pu: Reals
    """By source: its fraction of its own common's inflow."""
    sharing: Sharing

    def share_pu(self, sources: Indices, progress: Progress) -> sparse.csr_array:
        whole = np.ones(len(self.members))
        homes = self.source_common[sources]
        return self.sharing.each(homes, self.source_pu[sources], whole, progress)

    @property
    def loss_mw(self) -> Reals:
        loss: Reals = self.inflow_mw - self.load_mw - self.link_mw.sum(axis=1)
        return loss

    @property
    def traced_generation_mw(self) -> Reals:
        return self.source_pu * self.sharing.upstream(self.load_mw)[self.source_common]


def find(network: Network) -> Commons:
    domains = _domains(network)
    rank = np.zeros(len(network.buses), np.intp)
    for domain in domains:
        rank[domain] += 1
    members = _groups(network, rank)
    count, common = len(members), np.full(len(rank), -1)
    for number, buses in enumerate(members):
        common[buses] = number

    tail, head, home = common[network.tail], common[network.head], common[network.source_bus]
    linking = (tail >= 0) & (tail != head)
    tail, head, sent = tail[linking], head[linking], network.sent_mw[linking]
    inflow = summed(home, network.output_mw, count) + summed(head, sent, count)
    return Commons(
        domains=domains,
        members=members,
        rank=rank[[buses[0] for buses in members]],
        link_mw=graph(count, tail, head, sent),
        inflow_mw=inflow,
        load_mw=summed(common[rank > 0], network.load_mw[rank > 0], count),
        source_common=home,
        source_pu=ratio(network.output_mw, inflow[home]),
        sharing=Sharing(count, tail, head, ratio(sent, inflow[head])),
    )


def _domains(network: Network) -> list[Indices]:
    edges = graph(len(network.buses), network.tail, network.head, network.sent_mw)
    domains, pairs = [], 0
    for bus in network.source_bus.tolist():
        reached = csgraph.breadth_first_order(edges, bus, return_predecessors=False)
        domains.append(np.sort(reached).astype(np.intp))
        pairs += len(reached)
        limit_pairs(pairs, "Use another method.")
    return domains


def _groups(network: Network, rank: Indices) -> list[Indices]:
    """A line's head is in every domain that its tail is in, so equal ranks mean equal domains."""
    alike = rank[network.tail] == rank[network.head]
    edges = graph(len(rank), network.tail, network.head, network.sent_mw * alike)
    _, labels = csgraph.connected_components(edges, directed=False)
    groups: dict[int, list[int]] = {}
    for bus in np.flatnonzero(rank).tolist():
        groups.setdefault(labels[bus], []).append(bus)
    return [np.array(buses) for buses in groups.values()]
