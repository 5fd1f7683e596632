"""A solved network: as it was given, checked, and in the form that the methods need."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError

Reals = NDArray[np.float64]
Indices = NDArray[np.intp]

BALANCE_TOLERANCE_MW = 0.05
UNKNOWN = "unknown"
_ROUNDING = 1e-9  # Of floats: a fault of exactly the tolerance passes.


class TracingError(InputError):
    """The flows cannot be traced. `code` says why, for programs."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(f"{message} [{code}]")
        self.code = code


@dataclass(frozen=True)
class Flows:
    """Columns by bus and by line, with any signs. A line runs from bus `tail` to bus `head`."""

    buses: list[str]
    generation_mw: Reals
    load_mw: Reals
    tail: Indices
    head: Indices
    sent_mw: Reals
    received_mw: Reals
    technology_mw: Mapping[str, Reals] = field(default_factory=dict)
    keep_negative_load: bool = False

    def at_buses(self, where: Indices, values: Reals) -> Reals:
        return summed(where, values, len(self.buses))


@dataclass(frozen=True)
class Network:
    """Every line carries power from tail to head, and no source's output is negative."""

    buses: list[str]
    load_mw: Reals
    sink_mw: Reals
    sources: list[str]
    source_bus: Indices
    output_mw: Reals
    technology_pu: Mapping[str, Reals]
    """Each technology's fraction of each source."""
    tail: Indices
    head: Indices
    sent_mw: Reals
    received_mw: Reals

    def at_buses(self, where: Indices, values: Reals) -> Reals:
        return summed(where, values, len(self.buses))

    @property
    def generation_mw(self) -> Reals:
        return self.at_buses(self.source_bus, self.output_mw)

    @property
    def throughput_mw(self) -> Reals:
        return self.generation_mw + self.at_buses(self.head, self.received_mw)

    @property
    def total_loss_mw(self) -> float:
        return float(self.output_mw.sum() - self.load_mw.sum())


def summed(where: Indices, values: Reals, size: int) -> Reals:
    return np.bincount(where, values, size).astype(np.float64)


def ratio(above: Reals, below: Reals) -> Reals:
    """A ratio with a zero denominator is zero."""
    result: Reals = np.divide(above, below, out=np.zeros(np.shape(above)), where=below != 0)
    return result


def check(flows: Flows, tolerance_mw: float, source: str) -> None:
    """Raise unless no line gains power and every bus balances."""
    allowed_mw = tolerance_mw + _ROUNDING
    advice = f"The tolerance is {tolerance_mw:g} MW: correct the figures, or raise it."
    for line in np.flatnonzero(flows.received_mw - flows.sent_mw > allowed_mw):
        raise TracingError(
            "line_gain",
            f"{source}: line {line + 1}, from {flows.buses[flows.tail[line]]!r} to "
            f"{flows.buses[flows.head[line]]!r}, gains power: {flows.sent_mw[line]:.9g} MW is "
            f"sent and {flows.received_mw[line]:.9g} MW received. {advice}",
        )
    entering = flows.generation_mw + flows.at_buses(flows.head, flows.received_mw)
    leaving = flows.load_mw + flows.at_buses(flows.tail, flows.sent_mw)
    unbalanced = np.flatnonzero(abs(entering - leaving) > allowed_mw)
    for bus in unbalanced:
        others = ", ".join(repr(flows.buses[other]) for other in unbalanced[1:6])
        more = f" and {len(unbalanced) - 6:,} more" if len(unbalanced) > 6 else ""
        raise TracingError(
            "bus_imbalance",
            f"{source}: bus {flows.buses[bus]!r} does not balance: {entering[bus]:.9g} MW enters "
            f"and {leaving[bus]:.9g} MW leaves. {f'Also: {others}{more}. ' if others else ''}"
            f"{advice}",
        )
    produced = np.maximum(flows.generation_mw, 0)
    named = sum(flows.technology_mw.values(), np.zeros(len(produced)))
    for bus in np.flatnonzero((produced > 0) & (named - produced > allowed_mw)):
        raise TracingError(
            "technology_excess",
            f"{source}: the technologies at bus {flows.buses[bus]!r} add up to {named[bus]:.9g} "
            f"MW, but it generates {produced[bus]:.9g} MW. {advice}",
        )


def normalise(flows: Flows, *, keep_negative_load: bool = False) -> Network:
    """Parallel lines stay apart: every method is linear in them, and so adds them."""
    sent, received = flows.sent_mw, flows.received_mw
    forward, backward = (sent > 0) & (received > 0), (sent < 0) & (received < 0)
    crossing = forward | backward
    sink_mw = flows.at_buses(flows.tail, np.maximum(sent, 0) * ~crossing)
    sink_mw += flows.at_buses(flows.head, np.maximum(-received, 0) * ~crossing)

    import_mw = np.maximum(-flows.load_mw, 0) * (not keep_negative_load)
    plants, imports = np.flatnonzero(flows.generation_mw > 0), np.flatnonzero(import_mw)
    return Network(
        buses=flows.buses,
        load_mw=flows.load_mw + import_mw + np.maximum(-flows.generation_mw, 0),
        sink_mw=sink_mw,
        sources=[flows.buses[bus] for bus in plants]
        + [f"{flows.buses[bus]}:import" for bus in imports],
        source_bus=np.concatenate([plants, imports]),
        output_mw=np.concatenate([flows.generation_mw[plants], import_mw[imports]]),
        technology_pu=_technologies(flows, plants, len(imports)),
        tail=np.where(backward, flows.head, flows.tail)[crossing],
        head=np.where(backward, flows.tail, flows.head)[crossing],
        sent_mw=np.where(backward, -received, sent)[crossing],
        received_mw=np.where(backward, -sent, received)[crossing],
    )


def _technologies(flows: Flows, plants: Indices, imports: int) -> dict[str, Reals]:
    """Output that no technology accounts for is unknown, so no share is ever overstated."""
    named = sum(flows.technology_mw.values(), np.zeros(len(flows.buses)))
    whole = np.maximum(flows.generation_mw, named)[plants]
    fractions = {
        name: np.pad(megawatts[plants] / whole, (0, imports))
        for name, megawatts in flows.technology_mw.items()
    }
    rest = 1 - np.pad(named[plants] / whole, (0, imports))
    fractions[UNKNOWN] = fractions.get(UNKNOWN, 0) + rest * (rest > _ROUNDING)
    return fractions
