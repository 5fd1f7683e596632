"""MATPOWER case files as networks."""

from typing import Any

import numpy as np

from . import matlab
from .case import Case, naming, regulating
from .network import Branch, Bus, Network, NetworkError, Participant, Real, numbered

_PQ, _PV, _SLACK, _ISOLATED = 1, 2, 3, 4
_LEAST_COLUMNS = {"bus": 9, "gen": 8, "branch": 11, "dcline": 5}
Row = list[float]


def parse(text: str, source: str) -> Case:
    """Read what is in service. Generators are named G<bus>, loads L<bus>, lines <from>-<to>."""
    base_mva, matrices = matlab.read(text, source)
    with naming(source):
        return _case(base_mva, matrices)


def solved_flows(text: str, source: str) -> dict[str, Any]:
    """Solve a case, and return its active powers as tracing takes them."""
    case = parse(text, source)
    with naming(source):
        point = case.operating_point()
    network, who, base = point.network, point.participants, point.network.base_mva
    generation = network.by_bus(who.bus, who.power * who.generates).real * base
    load = network.by_bus(who.bus, -who.power * ~who.generates).real * base
    load += network.shunt.real * abs(point.voltage) ** 2 * base
    sent, returned = ((end.real * base).tolist() for end in point.flows)
    return {
        "buses": [
            {"id": bus.id, "generation_mw": made, "load_mw": used}
            for bus, made, used in zip(
                network.buses, generation.tolist(), load.tolist(), strict=True
            )
        ],
        "lines": [
            {"from": line.from_bus, "to": line.to_bus, "sent_mw": into, "received_mw": -back}
            for line, into, back in zip(network.branches, sent, returned, strict=True)
        ],
    }


def _case(base_mva: float, matrices: dict[str, Real]) -> Case:
    rows = {name: _rows(name, matrices.get(name, np.empty(0))) for name in _LEAST_COLUMNS}
    for row in rows["dcline"]:
        if row[2] > 0 and (row[3] or row[4]):
            raise NetworkError(
                f"The DC line {_id(row[0])}-{_id(row[1])} carries power, and DC lines are not "
                "modelled. Replace it with a load at one end and a generator at the other."
            )
    isolated = {row[0] for row in rows["bus"] if row[1] == _ISOLATED}
    buses = [row for row in rows["bus"] if row[1] != _ISOLATED]
    # Names are given first, so that they do not shift when something is switched off.
    line_names = numbered(f"{_id(row[0])}-{_id(row[1])}" for row in rows["branch"])
    branches = [
        Branch(name, _id(row[0]), _id(row[1]), row[2], row[3], row[4], row[8] or 1.0, row[9])
        for name, row in zip(line_names, rows["branch"], strict=True)
        if row[10] and isolated.isdisjoint(row[:2])
    ]
    generator_names = numbered(f"G{_id(row[0])}" for row in rows["gen"])
    running = {
        name: row
        for name, row in zip(generator_names, rows["gen"], strict=True)
        if row[7] > 0 and row[0] not in isolated
    }
    settings = {row[0]: row[5] for row in running.values()}
    network = _with_slacks(Network(base_mva, [_bus(row, settings) for row in buses], branches))
    generators = [Participant(name, _id(row[0]), row[1], row[2]) for name, row in running.items()]
    loads = [Participant(f"L{_id(r[0])}", _id(r[0]), r[2], r[3]) for r in buses if r[2] or r[3]]
    magnitude, angle = np.nan_to_num(np.array([row[7:9] for row in buses]), posinf=0, neginf=0).T
    start = magnitude * np.exp(1j * np.radians(angle))
    return Case(network, network.connect(regulating(network, generators), loads), start)


def _rows(name: str, matrix: Real) -> list[Row]:
    if matrix.size and matrix.shape[1] < _LEAST_COLUMNS[name]:
        raise NetworkError(
            f"mpc.{name} has {matrix.shape[1]} columns, and needs {_LEAST_COLUMNS[name]} or more."
        )
    rows: list[Row] = matrix.tolist()
    return rows


def _id(number: float) -> str:
    if not number.is_integer():
        raise NetworkError(f"The bus number {number:g} is not a whole number.")
    return str(int(number))


def _bus(row: Row, settings: dict[float, float]) -> Bus:
    """As in MATPOWER, a bus holds its voltage only while a generator runs on it."""
    if row[1] not in (_PQ, _PV, _SLACK):
        raise NetworkError(f"Bus {_id(row[0])!r} has the type {row[1]:g}. Give 1, 2, 3 or 4.")
    if row[1] == _PQ or row[0] not in settings:
        return Bus(_id(row[0]), "pq", 1.0, row[4], row[5])
    return Bus(_id(row[0]), "pv" if row[1] == _PV else "slack", settings[row[0]], row[4], row[5])


def _with_slacks(network: Network) -> Network:
    """In an island that has no slack bus, make one of the first bus that holds its voltage."""
    buses, served = list(network.buses), set(network.island[network.slack])
    for number, bus in enumerate(buses):
        if bus.type == "pv" and network.island[number] not in served:
            served.add(network.island[number])
            buses[number] = Bus(bus.id, "slack", bus.vm_set_pu, bus.gs_mw, bus.bs_mvar)
    return network if buses == network.buses else Network(network.base_mva, buses, network.branches)
