"""From one plant to the customers behind one bus, exactly."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...inputs.document import Node


def study(inputs: Node) -> dict[str, Any]:
    plant_mw, reach, gross_mw, load_mw = (
        inputs[key].fraction(0)
        for key in ("plant_injection_mw", "plant_to_bus_pu", "bus_gross_load_mw", "bus_load_mw")
    )
    if reach > 1:
        raise inputs["plant_to_bus_pu"].refusal("must be at most 1: it is a fraction, not per cent")
    if gross_mw < load_mw:
        raise inputs["bus_gross_load_mw"].refusal("must be at least bus_load_mw: it adds losses")
    demands = {name: node.fraction(0) for name, node in inputs["customers_mw"].members().items()}
    return chain(plant_mw * reach, gross_mw, load_mw, demands)


def chain(
    to_bus_mw: Fraction, gross_mw: Fraction, load_mw: Fraction, demands: Mapping[str, Fraction]
) -> dict[str, Any]:
    """`demands` must be those of all who claim the plant there, since they share one cap."""
    deliverable = to_bus_mw * _ratio(load_mw, gross_mw)
    demand = sum(demands.values(), Fraction())
    coverage = min(Fraction(1), _ratio(deliverable, demand))
    customers = {}
    for name, drawn in demands.items():
        share = _ratio(coverage * drawn, deliverable)
        customers[name] = {
            "share_pct": 100 * share,
            "injection_mw": share * to_bus_mw,
            "loss_mw": share * (to_bus_mw - deliverable),
            "covered_mw": coverage * drawn,
            "uncovered_mw": (1 - coverage) * drawn,
            "coverage_pct": 100 * coverage if drawn else None,
        }
    return {
        "plant_to_bus_mw": to_bus_mw,
        "bus_loss_mw": gross_mw - load_mw,
        "deliverable_mw": deliverable,
        "plant_loss_mw": to_bus_mw - deliverable,
        "plant_mix_pct": 100 * _ratio(to_bus_mw, gross_mw),
        "coverage": coverage,
        "surplus_mw": deliverable - coverage * demand,
        "customers": customers,
    }


def _ratio(above: Fraction, below: Fraction) -> Fraction:
    return above / below if below else Fraction()
