"""Asks a device what its clamps measure, and shows that: for `meter check` and `flash`."""

from collections.abc import Callable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from . import output

if TYPE_CHECKING:
    from ..ledger.rows import Device
    from ..ledger.store import Ledger
    from ..stack.home import Home

_HEADINGS = ("Point", ">Phase", ">Volts", ">Amperes", ">Watts", ">Power factor")
_COLUMNS = {"voltage_mv": 1, "current_ma": 2, "power_mw": 0, "power_factor_permille": 2}


def ask(
    home: "Home",
    ledger: "Ledger",
    device: "Device",
    patience_s: int,
    attend: Callable[[], None] | None = None,
) -> list[dict[str, Any]]:
    from ..fleet import broker, clamps, commands
    from ..fleet.catalogue import Catalogue

    catalogue = Catalogue(home.path)
    settings = catalogue.load(device)["settings"] if catalogue.has(device.id) else {}
    link_key, number = home.credentials().link_key(device.id), home.next_command_number()
    output.note(f"Asking {device.name} what it measures")
    with broker.connect(home.broker()) as client:
        request = commands.Question(link_key, number, "check")
        report = commands.ask(ledger.connection, client, device, request, patience_s, attend)
    return [asdict(clamp) for clamp in clamps.judge(report, settings)]


def show(clamps: list[dict[str, Any]]) -> None:
    output.print_table(_HEADINGS, map(_cells, clamps))
    for clamp in clamps:
        if clamp["warning"]:
            phase = f", phase {clamp['phase']}" if clamp["phase"] else ""
            print(f"Warning: {clamp['point']!a}{phase}: {clamp['warning']}", flush=True)


def _cells(clamp: dict[str, Any]) -> list[object]:
    return [clamp["point"], clamp["phase"]] + [
        None if clamp[name] is None else f"{clamp[name] / 1000:.{places}f}"
        for name, places in _COLUMNS.items()
    ]
