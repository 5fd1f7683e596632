"""A kit's parts and wires, read from its settings, and the sheet that draws them."""

from dataclasses import dataclass, field
from html import escape
from typing import Any

from .kits import KITS

_BOARD_NAMES = {
    "esp32": "ESP32",
    "esp32_s3": "ESP32-S3",
    "esp32_c3": "ESP32-C3",
    "pico_w": "Raspberry Pi Pico W",
    "pico_2_w": "Raspberry Pi Pico 2 W",
    "raspberry_pi": "Raspberry Pi",
}
_CHIP_TERMINALS = {"sck": "SCLK", "mosi": "SDI", "miso": "SDO", "cs": "CS"}
_PILOT_PEAKS = ("pilot_high", "pilot_low")
_PIS_SPI_0 = [("GPIO11", "CLK"), ("GPIO10", "DIN"), ("GPIO9", "DOUT"), ("GPIO8", "CS")]
_ROW, _WIDTH = 20, 860
_BOARD, _MODULE = (20, 190), (320, 560)  # Left and right edges
_WIRE_COLOURS = {"3V3": "#cf222e", "5V": "#cf222e", "GND": "#24292f"}


@dataclass(frozen=True)
class Module:
    name: str
    wires: list[tuple[str, str]]
    """Each joins a pin of the board to one of its terminals."""
    outside: list[tuple[str, str]] = field(default_factory=list)
    """Its other terminals, and what goes to each."""


def board_name(board: str) -> str:
    return _BOARD_NAMES[board]


def modules(board: str, settings: dict[str, Any]) -> list[Module]:
    prefix, (point,) = "GP" if board.startswith("pico") else "GPIO", settings["points"]
    if "source" in point:
        wiring = point["source"]["wiring"]
        if "device" in wiring:
            cable = [("USB", wiring["device"])]
            return [Module("P1 cable that inverts", cable, [("RJ12", "the meter's P1 port")])]
        wires = [("5V", "2, request"), (f"{prefix}{wiring['rx']}", "5, data"), ("GND", "3, ground")]
        return [Module("RJ12 plug for the P1 port", wires, [("5, data", "1 kΩ to 3V3")])]
    pins, outside = settings["board"]["atm90e32"], []
    wires = [(f"{prefix}{pins[line]}", terminal) for line, terminal in _CHIP_TERMINALS.items()]
    for phase in point["phases"]:
        number = phase["input"]
        outside += [(f"V{number}", f"AC adapter on L{number}")]
        outside += [(f"I{number}", f"clamp on L{number}, arrow away from the grid")]
    modules = [Module("ATM90E32AS board", [*wires, ("3V3", "VDD"), ("GND", "GND")], outside)]
    station = dict(settings["board"].get("station", {}))
    if station and board == "raspberry_pi":
        peaks = [(f"CH{station.pop(name)}", f"the pilot circuit's {name}") for name in _PILOT_PEAKS]
        modules.append(
            Module("MCP3208", [*_PIS_SPI_0, ("3V3", "VDD, VREF"), ("GND", "GND")], peaks)
        )
    if station:
        wires = [(f"{prefix}{pin}", name) for name, pin in station.items()] + [("GND", "GND")]
        outside = [("CP", "the cable's pilot"), ("drive", "the contactor's coil")]
        modules.append(Module("Pilot and hold circuits", wires, outside))
    return modules


def parts(board: str, settings: dict[str, Any]) -> list[tuple[int, str]]:
    """Return how many of what."""
    charger, (point,) = settings.get("charger"), settings["points"]
    memory = " with PSRAM" if charger and board == "esp32" else ""
    needed = [(1, f"{_BOARD_NAMES[board]}{memory}, and its power supply")]
    if "source" in point:
        if board == "raspberry_pi":
            return [*needed, (1, "P1 to USB cable that inverts the signal")]
        return [*needed, (1, "Cable with an RJ12 plug"), (1, "Resistor, 1 kΩ")]
    phases = point["phases"]
    needed += [
        (1, "ATM90E32AS board for 3.3 V, with dividers of 21 to 1 and no burden resistors"),
        (len(phases), "Enclosed 9 V AC adapter"),
        (len(phases), f"Clamp {phases[0]['clamp'].upper()}"),
    ]
    if burden_ohm := phases[0].get("burden_ohm"):
        needed.append((len(phases), f"Burden resistor, {burden_ohm:g} Ω, 1 %"))
    if charger:
        rating = f"{charger['rating_ma'] / 1000:g} A"
        needed += [(1, "MCP3208")] if board == "raspberry_pi" else []
        needed += [
            (1, "Pilot and hold circuits, with their ±12 V supply, as in docs/hardware.md"),
            (1, f"Contactor for {rating} with {len(phases) + 1} poles and a mirror contact"),
            (1, f"Circuit breaker for {rating}, and residual-current protection for AC and DC"),
            (1, "Residual-current sensor with a test input, and a reset button"),
            (1, f"Fixed charging cable for at least {rating}"),
        ]
    return needed


def draw(kit: str, board: str, settings: dict[str, Any]) -> str:
    """Return the wiring diagram and the parts list, as SVG."""
    title = f"{KITS[kit].summary}: {_BOARD_NAMES[board]}"
    shapes, top = [], 3 * _ROW
    for module in modules(board, settings):
        height = _ROW * (max(len(module.wires), len(module.outside)) + 2)
        shapes += _draw_module(module, top, height)
        top += height + _ROW
    shapes[:0] = [
        _text(_BOARD[0], 1.6 * _ROW, title, 'font-size="17" font-weight="bold"'),
        *_box(_BOARD, 3 * _ROW, top - 4 * _ROW, _BOARD_NAMES[board], "#ddf4ff"),
    ]
    lines = [f"{count} \N{MULTIPLICATION SIGN} {what}" for count, what in parts(board, settings)]
    shapes += [_text(_BOARD[0], top + _ROW * row, line) for row, line in enumerate(lines, 1)]
    bottom = top + _ROW * (len(lines) + 2)
    warning = "Mains voltage kills. Read docs/hardware.md first, and leave mains to an electrician."
    shapes.append(_text(_BOARD[0], bottom, warning, 'fill="#cf222e"'))
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_WIDTH} {bottom + _ROW}"'
            f' width="{_WIDTH}" height="{bottom + _ROW}" font-family="sans-serif" font-size="13">',
            f'<title>{escape(title)}</title><rect width="100%" height="100%" fill="white"/>',
            *shapes,
            "</svg>\n",
        ]
    )


def _draw_module(module: Module, top: int, height: int) -> list[str]:
    shapes = _box(_MODULE, top, height, module.name, "#f6f8fa")
    for row, (pin, terminal) in enumerate(module.wires, 2):
        y = top + _ROW * row
        shapes.append(_wire(_BOARD[1], _MODULE[0], y, _WIRE_COLOURS.get(pin, "#1f6feb")))
        shapes.append(_text(_BOARD[1] - 8, y + 4, pin, 'text-anchor="end"'))
        shapes.append(_text(_MODULE[0] + 8, y + 4, terminal))
    for row, (terminal, what) in enumerate(module.outside, 2):
        y = top + _ROW * row
        shapes.append(_wire(_MODULE[1], _MODULE[1] + 30, y, "#9a6700"))
        shapes.append(_text(_MODULE[1] - 8, y + 4, terminal, 'text-anchor="end"'))
        shapes.append(_text(_MODULE[1] + 36, y + 4, what))
    return shapes


def _box(edges: tuple[int, int], top: int, height: int, name: str, fill: str) -> list[str]:
    return [
        f'<rect x="{edges[0]}" y="{top}" width="{edges[1] - edges[0]}" height="{height}" rx="6"'
        f' fill="{fill}" stroke="#57606a"/>',
        _text(sum(edges) / 2, top + _ROW, name, 'text-anchor="middle" font-weight="bold"'),
    ]


def _wire(left: int, right: int, y: int, colour: str) -> str:
    return f'<path d="M{left} {y}H{right}" stroke="{colour}" stroke-width="2"/>'


def _text(x: float, y: float, text: str, style: str = "") -> str:
    return f'<text x="{x:g}" y="{y:g}"{style and " " + style}>{escape(text)}</text>'
