"""Shows what a device's clamps measure, for `meter check` and `flash`."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from . import output

if TYPE_CHECKING:
    from ..fleet.clamps import Clamp

_HEADINGS = ("Point", ">Phase", ">Volts", ">Amperes", ">Watts", ">Power factor")
_COLUMNS = {"voltage_mv": 1, "current_ma": 2, "power_mw": 0, "power_factor_permille": 2}


def show(clamps: list["Clamp"]) -> None:
    output.print_table(_HEADINGS, map(_cells, clamps))
    for clamp in clamps:
        if clamp.warning:
            phase = f", phase {clamp.phase}" if clamp.phase else ""
            print(f"Warning: {clamp.point!a}{phase}: {clamp.warning}", flush=True)


def _cells(clamp: "Clamp") -> Sequence[object]:
    return [clamp.point, clamp.phase] + [
        None if vars(clamp)[name] is None else f"{vars(clamp)[name] / 1000:.{places}f}"
        for name, places in _COLUMNS.items()
    ]
