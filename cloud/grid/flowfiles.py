"""Solved flows from files: JSON, CSV tables of buses and lines, or a MATPOWER case."""

import hashlib
import json
import re
import unicodedata
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..inputs import document, names
from ..inputs.document import Node
from ..inputs.numbers import Decimals
from ..inputs.table import read_table
from ..inputs.text import decode, read_bytes
from .tracing.network import BALANCE_TOLERANCE_MW, Flows, Indices, Reals, TracingError, check

MAX_BUSES = 200_000
MAX_LINES = 500_000
MAX_TECHNOLOGIES = 64
_PLAIN_MW = 1e9
_MATPOWER = re.compile(r"^[ \t]*(\w+\.)?bus[ \t]*=\s*\[", re.MULTILINE)


def read(path: Path, lines: Path | None, encoding: str | None = None) -> tuple[Node, bytes]:
    """Return a case's `inputs`, and the SHA-256 of the file, or of both files end to end."""
    data = read_bytes(path, document.MAX_BYTES)
    if lines:
        digest = hashlib.sha256(data + read_bytes(lines, document.MAX_BYTES)).digest()
        return _as_node(_tables(path, lines, encoding), f"{path} with {lines}"), digest
    text, digest = decode(data, str(path), encoding), hashlib.sha256(data).digest()
    if path.suffix.lower() == ".json" or text.lstrip().startswith(("{", "[")):
        return _inputs(document.parse(text, str(path))), digest
    if path.suffix.lower() == ".m" or _MATPOWER.search(text):
        from .matpower import solved_flows

        return _as_node(solved_flows(text, str(path)), str(path)), digest
    raise InputError(
        f"{path} is neither JSON nor a MATPOWER case. "
        "If it is a table of buses, name the table of lines with --lines."
    )


def with_tolerance(inputs: Node, tolerance_mw: float | None) -> Node:
    if tolerance_mw is None:
        return inputs
    return Node(
        inputs.value | {"balance_tolerance_mw": repr(tolerance_mw)}, inputs.source, inputs.path
    )


def flows(inputs: Node) -> Flows:
    """Return the flows, checked."""
    inputs.beware_typos("buses", "lines", "balance_tolerance_mw", "negative_load")
    buses, lines = _rows(inputs["buses"], MAX_BUSES), _rows(inputs["lines"], MAX_LINES)
    if not buses:
        raise inputs["buses"].refusal("is empty")
    index = _index(buses)
    tail, head = _ends(lines, index)
    negative_load = inputs.optional("negative_load", "import").choice(("import", "keep"))
    flows = Flows(
        buses=list(index),
        generation_mw=_column(buses, "generation_mw"),
        load_mw=_column(buses, "load_mw"),
        tail=tail,
        head=head,
        sent_mw=_column(lines, "sent_mw"),
        received_mw=_column(lines, "received_mw"),
        technology_mw=_technologies(buses),
        keep_negative_load=negative_load == "keep",
    )
    for bus in np.flatnonzero(flows.load_mw < 0):
        if (name := f"{flows.buses[bus]}:import") in index:
            problem = f"{name!r} is both a bus and a negative load's source. Rename the bus."
            raise TracingError("duplicate_bus", f"{inputs.source}: {problem}")
    tolerance = inputs.get("balance_tolerance_mw")
    check(flows, tolerance.real(0) if tolerance else BALANCE_TOLERANCE_MW, inputs.source)
    return flows


def _inputs(case: Node) -> Node:
    if cases := case.get("cases"):
        if len(cases.elements()) != 1:
            raise cases.refusal("must hold one case. Save the `inputs` of one as a file")
        (case,) = cases.elements()
    return case.get("inputs") or case


def _as_node(inputs: dict[str, Any], source: str) -> Node:
    return document.parse(json.dumps(inputs), source)


def _tables(buses: Path, lines: Path, encoding: str | None) -> dict[str, Any]:
    listed: dict[str, Any] = {"buses": [], "lines": []}
    numbers, columns = Decimals(), ("id", "generation_mw", "load_mw")
    for line, cells in read_table(buses, columns, ("technology",), MAX_BUSES, encoding):
        generation, load = (numbers.read(cell, f"{buses}, line {line}") for cell in cells[1:3])
        bus: dict[str, Any] = dict(zip(columns, (cells[0], generation, load), strict=True))
        if cells[3] and generation > 0:
            bus["technology_mw"] = {cells[3]: generation}
        listed["buses"].append(bus)
    numbers, fields = Decimals(), ("from", "to", "sent_mw", "received_mw")
    for line, cells in read_table(lines, fields, (), MAX_LINES, encoding):
        powers = [numbers.read(cell, f"{lines}, line {line}") for cell in cells[2:]]
        listed["lines"].append(dict(zip(fields, [*cells[:2], *powers], strict=True)))
    return listed


def _rows(node: Node, most: int) -> list[Node]:
    if type(node.value) is list and len(node.value) > most:
        raise node.refusal(f"has more than the limit of {most:,} entries")
    return node.elements()


def _plain(name: str) -> str:
    """An accented letter can be saved in two ways, and two files may differ in that."""
    return unicodedata.normalize("NFC", name.strip())


def _name(node: Node, what: str, text: str) -> str:
    try:
        return names.check(what, _plain(text))
    except InputError as error:
        raise InputError(f"{node.source}: {node.path}: {error}") from None


def _index(buses: list[Node]) -> dict[str, int]:
    index: dict[str, int] = {}
    for number, bus in enumerate(buses):
        name = _name(bus, "bus id", bus["id"].text())
        if index.setdefault(name, number) != number:
            problem = f"bus {name!r} is listed twice. Merge the two, or rename one."
            raise TracingError("duplicate_bus", f"{bus.source}: {problem}")
    return index


def _ends(lines: list[Node], index: dict[str, int]) -> tuple[Indices, Indices]:
    ends = np.empty((2, len(lines)), np.intp)
    for number, line in enumerate(lines):
        tail, head = _plain(line["from"].text()), _plain(line["to"].text())
        if tail == head or tail not in index or head not in index:
            place = f"{line.source}: line {number + 1}, from {tail[:80]!r} to {head[:80]!r},"
            if tail == head:
                raise TracingError("self_loop", f"{place} joins a bus to itself. Remove it.")
            unknown = head if tail in index else tail
            raise TracingError(
                "unknown_bus", f"{place} names {unknown[:80]!r}, which is not among the buses."
            )
        ends[:, number] = index[tail], index[head]
    return ends[0], ends[1]


def _column(rows: list[Node], key: str) -> Reals:
    """Plain numbers are taken in bulk. `Node` reads the rest, or says what is wrong with them."""
    cells = (row.value.get(key) for row in rows)
    values = np.array([float(c) if type(c) is Decimal else np.nan for c in cells], np.float64)
    for number in np.flatnonzero(~(abs(values) < _PLAIN_MW)).tolist():
        row = rows[number]
        try:
            values[number] = row[key].real()
        except InputError as error:
            known = ", ".join(f"{k} {row[k].text()!r}" for k in ("id", "from", "to") if row.get(k))
            raise TracingError("bad_number", f"{str(error).rstrip('.')} ({known}).") from None
    return values


def _technologies(buses: list[Node]) -> dict[str, Reals]:
    outputs: dict[str, Reals] = {}
    for bus in {tuple(bus.value): bus for bus in buses}.values():
        bus.beware_typos("id", "generation_mw", "load_mw", "technology_mw")
    for number, bus in enumerate(buses):
        if (given := bus.get("technology_mw")) is None or bus["generation_mw"].real() <= 0:
            continue
        for text, megawatts in given.members().items():
            if (name := _name(given, "technology", text)) not in outputs:
                if len(outputs) == MAX_TECHNOLOGIES:
                    raise given.refusal(f"passes the limit of {MAX_TECHNOLOGIES} technologies")
                outputs[name] = np.zeros(len(buses))
            outputs[name][number] += megawatts.real(0)
    return dict(sorted(outputs.items()))
