"""Tracing results as people read them: tables, and the links of a Sankey diagram."""

import heapq
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

Results = Mapping[str, Any]

_MAIN_SOURCES = 3
_BY_BUS = {
    "traced_load_mw": ">With losses MW",
    "common_load_mw": ">Load MW",
    "load_loss_mw": ">Loss MW",
    "common_loss_mw": ">Loss MW",
}
_CUSTOMER = {
    "injection_mw": ">Injected MW",
    "loss_mw": ">Lost MW",
    "covered_mw": ">Covered MW",
    "uncovered_mw": ">Uncovered MW",
    "coverage_pct": ">Coverage %",
}
_TOTALS = {
    "total_loss_mw": "Total loss",
    "total_load_loss_mw": "Borne by loads",
    "total_source_loss_mw": "Borne by sources",
    "unallocated_mw": "Caused by no load",
    "plant_to_bus_mw": "Heads for the bus",
    "plant_loss_mw": "Lost on the way",
    "deliverable_mw": "Deliverable",
    "surplus_mw": "Surplus",
}


@dataclass(frozen=True)
class Sheet:
    headings: list[str]
    rows: list[list[str | None]]


def sheets(results: Results, source: str | None) -> Iterator[Sheet]:
    if "customers" in results:
        yield Sheet(
            ["Customer", *_CUSTOMER.values()],
            [
                [name, *(_number(row[key], 2 if key.endswith("pct") else 6) for key in _CUSTOMER)]
                for name, row in results["customers"].items()
            ],
        )
    elif source is not None:
        yield _destinations(results, source)
    else:
        yield _loads(results)
    if "source_loss_mw" in results:
        yield Sheet(
            ["Source", ">Supplies MW", ">Loss MW"],
            [
                [name, _number(supplied), _number(results["source_loss_mw"][name])]
                for name, supplied in results["traced_generation_mw"].items()
                if source in (None, name)
            ],
        )
    totals = {label: results[key] for key, label in _TOTALS.items() if key in results}
    yield Sheet(
        ["Plant" if "customers" in results else "Network", ">MW"],
        [[label, _number(value)] for label, value in totals.items()],
    )


def links(results: Results, source: str | None) -> list[tuple[str, str, float]]:
    """From each source to the loads that it reaches and to the losses."""
    if "customers" in results:
        customers = results["customers"].items()
        return [
            *(("Plant", f"To {name}", float(row["covered_mw"])) for name, row in customers),
            *(("Others", f"To {name}", float(row["uncovered_mw"])) for name, row in customers),
            ("Plant", "Losses", float(results["plant_loss_mw"])),
            ("Plant", "Surplus", float(results["surplus_mw"])),
        ]
    if "supply_mw" not in results:
        return [("Losses", f"Bus {bus}", loss) for bus, loss in results["load_loss_mw"].items()]
    arriving, place = results.get("delivered_mw", results["supply_mw"]), _place(results)
    drawn: list[tuple[str, str, float]] = []
    labels: dict[str, str] = {}
    for bus, row in arriving.items():
        end = f"{place} {bus}"
        drawn += [(labels.setdefault(k, f"Source {k}"), end, mw) for k, mw in row.items()]
    lost = {k: mw for k, mw in results.get("source_loss_mw", {}).items() if source in (None, k)}
    for row in results.get("load_loss_by_source_mw", {}).values():
        for name, mw in row.items():
            lost[name] = lost.get(name, 0) + mw
    if source is None:
        drawn.append(("Unallocated", "Losses", round(results.get("unallocated_mw", 0), 9)))
    return drawn + [(f"Source {name}", "Losses", round(mw, 9)) for name, mw in lost.items()]


def _loads(results: Results) -> Sheet:
    keys = [key for key in _BY_BUS if key in results]
    headings = [_place(results), *(_BY_BUS[key] for key in keys)]
    if "supply_mw" not in results:
        losses = results["load_loss_mw"].items()
        return Sheet(headings, [[bus, _number(loss)] for bus, loss in losses if loss])
    rows = []
    for bus, supply in results["supply_mw"].items():
        if supply:
            values = [results[key][bus] for key in keys] or [sum(supply.values())]
            rows.append([bus, *map(_number, values), _main_sources(supply)])
    return Sheet([*headings, *([] if keys else [">Load MW"]), "Sources"], rows)


def _destinations(results: Results, source: str) -> Sheet:
    columns = {
        "supply_mw": ">Supply MW",
        "load_loss_by_source_mw": ">Lost MW",
        "delivered_mw": ">Delivered MW",
        "source_destination_pct": ">% of source",
        "load_mix_pct": ">% of load",
    }
    keys = [key for key in columns if key in results]
    return Sheet(
        [_place(results), *(columns[key] for key in keys)],
        [
            [bus, *(_number(results[key][bus].get(source, 0)) for key in keys)]
            for bus, supply in results["supply_mw"].items()
            if supply
        ],
    )


def _main_sources(supply: Mapping[str, float]) -> str:
    whole = sum(supply.values())
    main = heapq.nlargest(_MAIN_SOURCES, supply, key=lambda name: abs(supply[name]))
    more = [f"{len(supply) - len(main):,} more"] if len(supply) > len(main) else []
    return ", ".join([*(f"{name} ({supply[name] / whole:.1%})" for name in main), *more])


def _place(results: Results) -> str:
    return "Common" if "commons" in results else "Bus"


def _number(value: float | None, places: int = 3) -> str | None:
    return None if value is None else f"{float(value):z.{places}f}"
