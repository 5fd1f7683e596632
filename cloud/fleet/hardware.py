"""Boards and clamps as data, and the settings that follow from them."""

import copy
from dataclasses import dataclass
from typing import Any

from ..errors import InputError


@dataclass(frozen=True)
class Board:
    modules: tuple[str, ...]
    """What it needs from firmware/boards."""
    architecture: str | None
    """For mpy-cross; None where the sources are copied."""
    chip: str
    """What MicroPython's name for the machine must contain."""
    span_mv: int
    first_pin: int
    image_offset: int | None = None
    """Where esptool writes MicroPython; a board without takes a UF2 file."""

    @property
    def has_wifi(self) -> bool:
        """Whether the firmware joins the network itself."""
        return "microcontroller" in self.modules


_PHYSICAL = ("physical", "network", "ntp")
_ESP32 = (*_PHYSICAL, "microcontroller", "dns", "uart", "pulses", "burst", "esp32")
_PICO = (*_PHYSICAL, "microcontroller", "dns", "uart", "pulses", "pio", "ring", "pico")
_PI = (*_PHYSICAL, "burst", "linux", "sysfs", "tty", "unix", "raspberry_pi")
BOARDS = {
    "esp32": Board(_ESP32, "xtensawin", "with ESP32", 2_300, 34, 0x1000),
    "esp32_s3": Board(_ESP32, "xtensawin", "with ESP32S3", 2_300, 4, 0),
    "esp32_c3": Board(_ESP32, "rv32imc", "with ESP32C3", 2_300, 3, 0),
    "pico_w": Board(_PICO, "armv6m", "W with RP2040", 3_300, 26),
    "pico_2_w": Board(_PICO, "armv7emsp", "W with RP2350", 3_300, 26),
    "raspberry_pi": Board(_PI, None, "", 3_300, 0),
    "emulator": Board((), "armv7m", "with Cortex-M3", 3_300, 1),
}

# Primary amperes per volt of output, or, for a clamp without a burden, its turns ratio.
_AMPERES_PER_VOLT = {
    f"sct-013-{amperes:03d}": amperes for amperes in (5, 10, 15, 20, 30, 50, 60, 100)
}
_TURNS = {"sct-013-000": 2_000}
DEFAULT_CLAMP = "sct-013-030"
# The metering chip's gain at which a volt at its input reads as 1 A, or as 10 V
_GAIN_FOR_A_THOUSAND_UNITS = 307.5
_SETTINGS_VERSION = 2
# Under version 1 a Pico took 4,000 frames a second, or this long for each channel of an MCP3208.
_FORMER_FRAME_NS, _FORMER_MCP3208_NS = 250_000, 89_000


def simple_meter(
    board: str, point: str, clamp: str, burden_ohm: float | None, pin: int | None, volts: float
) -> dict[str, Any]:
    """Return the settings for one clamp at an assumed voltage."""
    phase = {
        "current_channel": 0,
        "clamp": clamp,
        "burden_ohm": burden_ohm,
        "assumed_voltage_mv": round(volts * 1000),
    }
    return {
        "board": {"channels": [{"pin": BOARDS[board].first_pin if pin is None else pin}]},
        "points": [{"name": point, "phases": [phase]}],
    }


def voltage_gain(mains_volts_per_volt: float) -> int:
    return round(_GAIN_FOR_A_THOUSAND_UNITS * mains_volts_per_volt / 10)


def complete(settings: dict[str, Any], board: str, role: str) -> dict[str, Any]:
    """Add the role and the board's type, and turn each `clamp` into a span or a gain."""
    settings = copy.deepcopy(settings) | {"role": role}
    if role == "miner":
        return settings
    settings["version"] = _SETTINGS_VERSION
    try:
        settings["board"] = {**settings.get("board", {}), "type": board}
        span_mv = 3_300 if "mcp3208" in settings["board"] else BOARDS[board].span_mv
        for phase in (phase for point in settings["points"] for phase in point.get("phases", ())):
            if "clamp" in phase:
                ratio = amperes_per_volt(str(phase.pop("clamp")), phase.pop("burden_ohm", None))
                if "input" in phase:
                    phase["current_gain"] = round(_GAIN_FOR_A_THOUSAND_UNITS * ratio)
                else:
                    phase["current_span_ma"] = round(span_mv * ratio)
    except (KeyError, TypeError, AttributeError):
        raise InputError("The settings need `points`, each with `phases` or a `source`.") from None
    return settings


def upgrade(settings: dict[str, Any]) -> dict[str, Any]:
    """Return settings that a board or the home has kept, as today's firmware must have them.

    Under version 1 the firmware did not allow for sampling the channels in turn, so a `phase_deg`
    holds that skew as well as the sensors' error.
    """
    if settings.get("version", 1) >= _SETTINGS_VERSION or settings["role"] == "miner":
        return settings
    settings = copy.deepcopy(settings) | {"version": _SETTINGS_VERSION}
    board = settings["board"]
    for phase in _phases(settings).values():
        if not phase.get("phase_deg") or "voltage_channel" not in phase:
            continue
        if board["type"].startswith("pico"):  # Its skew has changed since.
            own_ns = _FORMER_FRAME_NS // len(board["channels"])
            phase["phase_deg_skew_ns"] = _FORMER_MCP3208_NS if "mcp3208" in board else own_ns
        else:
            phase["phase_deg_has_skew"] = True
    return settings


def keep_calibration(given: dict[str, Any], kept: dict[str, Any]) -> dict[str, Any]:
    """Where new settings repeat a `phase_deg` of the kept ones, have it mean what it did."""
    given, before, upgraded = copy.deepcopy(given), _phases(kept), _phases(upgrade(kept))
    for place, phase in _phases(given).items():
        if place in before and phase.get("phase_deg", 0) == before[place].get("phase_deg"):
            meant = upgraded[place]
            phase |= {name: meant[name] for name in meant if name.startswith("phase_deg")}
    return given


def _phases(settings: dict[str, Any]) -> dict[tuple[str, int], dict[str, Any]]:
    return {
        (point["name"], index): phase
        for point in settings.get("points", ())
        for index, phase in enumerate(point.get("phases") or ())
    }


def amperes_per_volt(clamp: str, burden_ohm: object) -> float:
    if clamp.lower() in _TURNS:
        if not isinstance(burden_ohm, int | float) or not 1 <= burden_ohm <= 1000:
            raise InputError(
                f"The clamp {clamp} needs a burden resistor of 1 to 1000 ohms. Give its value."
            )
        return _TURNS[clamp.lower()] / burden_ohm
    if clamp.lower() not in _AMPERES_PER_VOLT:
        known = ", ".join([*_TURNS, *_AMPERES_PER_VOLT])
        raise InputError(
            f"The clamp {clamp!r} is unknown. Use one of {known}, or give the span or the gain."
        )
    if burden_ohm:
        raise InputError(f"The clamp {clamp} has its burden resistor built in. Leave yours out.")
    return _AMPERES_PER_VOLT[clamp.lower()]
