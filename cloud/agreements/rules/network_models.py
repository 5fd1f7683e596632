"""Networks in the ledger, where their numbers are decimal text."""

from dataclasses import replace
from decimal import Decimal

from ...errors import InputError
from ...grid.network import Branch, Bus, Network
from ...inputs import names
from ...ledger.history import History
from ...records.filings.network import NetworkBus, NetworkLine, NetworkModel

MAX_BUSES = 2_000


def describe(name: str, network: Network, currency: str | None) -> NetworkModel:
    """Keep the wires only: in service, every power comes from a meter."""
    if len(network.buses) > MAX_BUSES:
        raise InputError(f"A network in the ledger has at most {MAX_BUSES:,} buses.")
    slacks = [bus for bus in network.buses if bus.type == "slack"]
    if len(slacks) != 1:
        raise InputError(
            f"The network has {len(slacks)} slack buses. Give it one: its grid connection."
        )
    if not (live := network.islands_of(network.slack)).all():
        raise InputError(
            f"No line leads from the grid connection to {network.name(live.argmin())}. "
            "Connect it, or leave it out."
        )
    priced = [line.cost_per_h is not None for line in network.branches]
    if any(priced) and not all(priced):
        line = network.branches[priced.index(False)]
        raise InputError(f"Line {line.id[:80]!r} has no cost_per_h. Give 0 if it is free.")
    if currency is None and any(line.cost_per_h for line in network.branches):
        raise InputError("The lines have costs. Say in what with --currency.")
    return NetworkModel(
        time=0,
        subject=names.check("network", name),
        base_mva=as_text(network.base_mva),
        connection_bus=slacks[0].id,
        connection_vm_pu=as_text(slacks[0].vm_set_pu),
        buses=[
            NetworkBus(
                id=names.check("bus", bus.id),
                gs_mw=as_text(bus.gs_mw),
                bs_mvar=as_text(bus.bs_mvar),
            )
            for bus in network.buses
        ],
        lines=list(map(_line, network.branches)),
        currency=currency,
    )


def is_news(history: History, model: NetworkModel) -> bool:
    """Refuse a bus of another network, since the points on it would be charged twice."""
    ours = {bus.id for bus in model.buses}
    for other in history.current(NetworkModel):
        if replace(other, time=model.time) == model:
            return False
        shared = ours.intersection(bus.id for bus in other.buses)
        if shared and other.subject != model.subject:
            raise InputError(
                f"Bus {min(shared)!r} is already in the network {other.subject!r}. "
                "Give each network's buses their own ids."
            )
    return True


def build(model: NetworkModel) -> Network:
    buses = [
        Bus(
            bus.id,
            "slack" if bus.id == model.connection_bus else "pq",
            *map(float, (model.connection_vm_pu, bus.gs_mw, bus.bs_mvar)),
        )
        for bus in model.buses
    ]
    branches = [
        Branch(
            line.id,
            line.from_bus,
            line.to_bus,
            *map(
                float, (line.r_pu, line.x_pu, line.b_pu, line.tap, line.shift_deg, line.cost_per_h)
            ),
        )
        for line in model.lines
    ]
    return Network(float(model.base_mva), buses, branches)


def as_text(number: float) -> str:
    """A decimal of up to 15 digits comes back as it was typed."""
    return f"{Decimal(repr(number + 0.0)).normalize():f}"


def _line(line: Branch) -> NetworkLine:
    return NetworkLine(
        id=names.check("line", line.id, 160),
        from_bus=line.from_bus,
        to_bus=line.to_bus,
        r_pu=as_text(line.r_pu),
        x_pu=as_text(line.x_pu),
        b_pu=as_text(line.b_pu),
        tap=as_text(line.tap),
        shift_deg=as_text(line.shift_deg),
        cost_per_h=as_text(line.cost_per_h or 0),
    )
