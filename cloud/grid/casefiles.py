"""Reads a case from JSON, from CSV tables of buses and lines, or from a MATPOWER file."""

import cmath
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..inputs import document
from ..inputs.document import Node
from ..inputs.numbers import Decimals
from ..inputs.table import read_table
from ..inputs.text import read_text
from . import matpower
from .case import Case, Options, naming, regulating
from .network import (
    BUS_TYPES,
    MAX_BRANCHES,
    MAX_BUSES,
    Branch,
    Bus,
    Network,
    NetworkError,
    Participant,
    numbered,
)

MAX_BYTES = 64 * 2**20
_BUS_NUMBERS = ("vm_set_pu", "gs_mw", "bs_mvar")
_LINE_NUMBERS = ("b_pu", "tap", "shift_deg", "cost_per_h")
_POWERS = ("generation_mw", "generation_mvar", "load_mw", "load_mvar")
_MATPOWER = re.compile(r"^[ \t]*(\w+\.)?baseMVA[ \t]*=", re.MULTILINE)


def read(
    path: Path,
    lines: Path | None = None,
    base_mva: float | None = None,
    encoding: str | None = None,
) -> Case:
    """With `lines`, `path` is the table of buses."""
    if lines:
        with naming(f"{path} and {lines}"):
            return _from_tables(path, lines, base_mva or 100.0, encoding)
    if base_mva:
        raise InputError("--base-mva is for CSV tables. Other files state their own base.")
    text = read_text(path, MAX_BYTES, encoding)
    if text.lstrip().startswith(("{", "[")) or path.suffix.lower() == ".json":
        with naming(str(path)):
            return from_document(document.parse(text, str(path)))
    if path.suffix.lower() == ".m" or _MATPOWER.search(text):
        return matpower.parse(text, str(path))
    raise InputError(
        f"{path} is neither JSON nor a MATPOWER case. "
        "If it is a table of buses, give the table of lines with --lines."
    )


def from_document(root: Node) -> Case:
    root.beware_typos("network", "options", "operating_point")
    described = root if root.get("buses") else root["network"]
    described.beware_typos("base_mva", "buses", "branches", "generators", "loads")
    network = Network(
        described["base_mva"].real(),
        [_bus(node) for node in described["buses"].elements()],
        _named([_branch(node) for node in described["branches"].elements()]),
    )
    generators = [_generator(node) for node in described.optional("generators", []).elements()]
    loads = [_load(node) for node in described.optional("loads", []).elements()]
    options = _options(root.optional("options", {}))
    if (point := root.get("operating_point")) is None:
        return Case(
            network, network.connect(regulating(network, generators), loads), options=options
        )
    outputs = _in_order(point["generators"], [participant.id for participant in generators])
    generators = [
        replace(participant, p_mw=node["p_mw"].real(), q_mvar=node["q_mvar"].real())
        for participant, node in zip(generators, outputs, strict=True)
    ]
    voltage = [
        cmath.rect(node["vm_pu"].real(0), math.radians(node["va_deg"].real()))
        for node in _in_order(point["buses"], list(network.index))
    ]
    return Case(network, network.connect(generators, loads), np.array(voltage), True, options)


def _numbers(node: Node, names: tuple[str, ...]) -> dict[str, float]:
    return {name: value.real() for name in names if (value := node.get(name))}


def _bus(node: Node) -> Bus:
    node.beware_typos("id", "type", *_BUS_NUMBERS)
    kind = node.optional("type", "pq").choice(BUS_TYPES)
    return Bus(node["id"].text(), kind, **_numbers(node, _BUS_NUMBERS))


def _branch(node: Node) -> Branch:
    node.beware_typos("id", "from", "to", "r_pu", "x_pu", *_LINE_NUMBERS)
    name, start, end = node.optional("id", "").text(), node["from"].text(), node["to"].text()
    r_pu, x_pu = node["r_pu"].real(), node["x_pu"].real()
    return Branch(name, start, end, r_pu, x_pu, **_numbers(node, _LINE_NUMBERS))


def _named(branches: list[Branch]) -> list[Branch]:
    names = numbered(f"{line.from_bus}-{line.to_bus}" for line in branches)
    return [
        line if line.id else replace(line, id=name)
        for line, name in zip(branches, names, strict=True)
    ]


def _generator(node: Node) -> Participant:
    powers = _numbers(node.beware_typos("id", "bus", "p_mw", "q_mvar"), ("p_mw", "q_mvar"))
    return Participant(
        node["id"].text(), node["bus"].text(), powers.get("p_mw"), powers.get("q_mvar")
    )


def _load(node: Node) -> Participant:
    node.beware_typos("id", "bus", "p_mw", "q_mvar")
    return Participant(
        node["id"].text(),
        node["bus"].text(),
        node["p_mw"].real(),
        node.optional("q_mvar", 0).real(),
    )


def _options(node: Node) -> Options:
    node.beware_typos("generator_fraction", "shunts_as_sources", "local_generator_first")
    fraction = node.optional("generator_fraction", "0.5")
    if not 0 <= fraction.real() <= 1:
        raise fraction.refusal("must be from 0 to 1")
    return Options(
        fraction.real(),
        node.optional("shunts_as_sources", False).flag(),
        node.optional("local_generator_first", False).flag(),
    )


def _in_order(listed: Node, ids: list[str]) -> list[Node]:
    ordered: dict[str, Node] = {}
    for node in listed.elements():
        if ordered.setdefault(node["id"].text(), node) is not node:
            raise listed.refusal(f"has {node['id'].text()[:80]!r} twice")
    for name in sorted(ordered.keys() ^ set(ids)):
        raise listed.refusal(f"{'has the unknown' if name in ordered else 'lacks'} {name[:80]!r}")
    return [ordered[name] for name in ids]


def _from_tables(bus_path: Path, line_path: Path, base_mva: float, encoding: str | None) -> Case:
    buses, generators, loads = [], [], []
    for (name, kind), numbers in _rows(
        bus_path, ("id", "type"), (), (*_BUS_NUMBERS, *_POWERS), MAX_BUSES, encoding
    ):
        made_mw, made_mvar, used_mw, used_mvar = (numbers.pop(power, None) for power in _POWERS)
        buses.append(Bus(name, kind.lower() or "pq", **numbers))
        if buses[-1].type != "pq" or made_mw or made_mvar:
            generators.append(Participant(f"G{name}", name, made_mw or 0.0, made_mvar))
        if used_mw or used_mvar:
            loads.append(Participant(f"L{name}", name, used_mw or 0.0, used_mvar or 0.0))
    branches = [
        Branch(name, start, end, **numbers)
        for (start, end, name), numbers in _rows(
            line_path, ("from", "to", "id"), ("r_pu", "x_pu"), _LINE_NUMBERS, MAX_BRANCHES, encoding
        )
    ]
    network = Network(base_mva, buses, _named(branches))
    if (apart := np.bincount(network.island)[network.island] == 1).any():
        raise NetworkError(
            f"No line ends at {network.name(np.argmax(apart))}. Connect it, or remove its row."
        )
    return Case(network, network.connect(regulating(network, generators), loads))


def _rows(
    path: Path,
    texts: tuple[str, ...],
    needed: tuple[str, ...],
    optional: tuple[str, ...],
    most: int,
    encoding: str | None,
) -> Iterator[tuple[list[str], dict[str, float]]]:
    """Yield each row's texts, of which only the first two must have a column, and its numbers."""
    decimals = Decimals()
    required, others = (*texts[:2], *needed), (*texts[2:], *optional)
    for line, cells in read_table(path, required, others, most, encoding):
        row = dict(zip(required + others, cells, strict=True))
        numbers = {
            name: decimals.read(row[name], f"{path}, line {line}, {name}")
            for name in needed + optional
            if row[name] or name in needed
        }
        yield [row[name] for name in texts], numbers
