"""Ready-made builds. Their settings, parts and wiring all follow from the pins here."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from . import hardware


@dataclass(frozen=True)
class Kit:
    summary: str
    uses: str
    role: str
    phases: int
    """0 where it copies another meter."""
    point: str
    clamp: str | None


@dataclass(frozen=True)
class Choices:
    """What an installer may change about a kit."""

    point: str | None = None
    clamp: str | None = None
    burden_ohm: float | None = None
    volts: float = 230
    amperes: float | None = None


_METERING, _CHARGING = "certificates, statements", "billable sessions"
KITS = {
    "one-phase": Kit("A meter with one clamp", _METERING, "meter", 1, "house", "sct-013-100"),
    "three-phase": Kit("A meter with three clamps", _METERING, "meter", 3, "house", "sct-013-100"),
    "p1": Kit("A reader of a utility's meter", _METERING + ", trade", "meter", 0, "house", None),
    "charger": Kit("A one-phase charger", _CHARGING, "save", 1, "car", "sct-013-050"),
    "three-phase-charger": Kit("A three-phase charger", _CHARGING, "save", 3, "car", "sct-013-050"),
}
USUAL_AMPERES = 16

_LINES = ("sck", "mosi", "miso", "cs")
_STATION = (
    "pilot_high",
    "pilot_low",
    "pilot_pwm",
    "coil",
    "pulse",
    "self_test",
    "residual_current",
    "contactor",
    "reset",
)


@dataclass(frozen=True)
class _Pins:
    bus: int | None
    chip: tuple[int, ...]
    p1: dict[str, int | str]
    station: tuple[int, ...]


_PICO = _Pins(0, (18, 19, 16, 17), {"uart": 1, "rx": 5, "tx": 4}, (26, 27, 10, 11, 12, 13, 6, 7, 8))
# No drive of the contactor is on a pin that a reset pulls up, and none is one of a PSRAM's.
_PINS = {
    "esp32": _Pins(
        2, (18, 23, 19, 21), {"uart": 2, "rx": 22, "tx": 21}, (34, 35, 13, 25, 26, 27, 32, 33, 4)
    ),
    "esp32_s3": _Pins(
        1, (12, 11, 13, 10), {"uart": 1, "rx": 18, "tx": 17}, (4, 5, 6, 7, 15, 16, 17, 18, 8)
    ),
    "esp32_c3": _Pins(1, (6, 7, 5, 10), {"uart": 1, "rx": 4, "tx": 5}, ()),
    "pico_w": _PICO,
    "pico_2_w": _PICO,
    "raspberry_pi": _Pins(
        None, (21, 20, 19, 16), {"device": "/dev/ttyUSB0"}, (0, 1, 18, 23, 24, 25, 17, 27, 22)
    ),
}
# A 9 V adapter gives about 11 V without a load, and metering boards divide that by 21.
_PIN_VOLTS = 11 / 21
_CHIP_FULL_V = 0.72
_OVERCURRENT = 1.1  # A charger must be able to see this much of its rating and 0.5 A.


def boards_for(name: str) -> list[str]:
    return [board for board, pins in _PINS.items() if pins.station or KITS[name].role != "save"]


def settings(name: str, board: str, choices: Choices) -> dict[str, Any]:
    """Return what a settings file for this kit would hold."""
    if board not in boards_for(name):
        raise InputError(
            f"{board} has too few pins for the kit {name}. Use {', '.join(boards_for(name))}."
        )
    kit, pins = KITS[name], _PINS[board]
    point = choices.point or kit.point
    if choices.amperes and kit.role != "save":
        raise InputError(f"--amperes is a charger's rating, and the kit {name} is no charger.")
    if not kit.phases:
        if choices.clamp or choices.burden_ohm:
            raise InputError(f"The kit {name} has no clamp. Leave --clamp and --burden-ohm out.")
        return {"points": [{"name": point, "source": {"type": "p1", "wiring": dict(pins.p1)}}]}
    sensors: dict[str, Any] = {"clamp": choices.clamp or kit.clamp}
    sensors |= {"burden_ohm": choices.burden_ohm} if choices.burden_ohm else {}
    most_a = _CHIP_FULL_V * hardware.amperes_per_volt(sensors["clamp"], choices.burden_ohm)
    sensors["voltage_gain"] = hardware.voltage_gain(choices.volts / _PIN_VOLTS)
    chip = {} if pins.bus is None else {"bus": pins.bus}
    built: dict[str, Any] = {
        "board": {"atm90e32": chip | dict(zip(_LINES, pins.chip, strict=True))},
        "points": [
            {"name": point, "phases": [{"input": 1 + at} | sensors for at in range(kit.phases)]}
        ],
    }
    if kit.role == "save":
        rating_ma = round(1000 * (choices.amperes or USUAL_AMPERES))
        if 1000 * most_a < _OVERCURRENT * (rating_ma + 500):
            raise InputError(
                f"That clamp measures up to {most_a:.3g} A here, which leaves no room above the "
                "charger's rating. Use a larger one."
            )
        built["board"]["station"] = dict(zip(_STATION, pins.station, strict=True))
        built["charger"] = {"point": point, "rating_ma": rating_ma, "cable_ma": rating_ma}
    return built
