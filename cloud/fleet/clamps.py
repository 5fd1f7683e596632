"""Judges what a device measures just now, for the installer who stands beside it."""

import math
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from ..errors import GtimeError
from ..records.record import Measure, Quality

_LIVE_MV, _SOME_MA = 20_000, 30
_TELLING_MA = 1_500  # Below that, standby electronics may have any angle.
_BACKWARDS_MW = -50_000
# How far a real load's current may lag, in degrees. A motor reaches 45, and few loads lead much.
_LEADS_AT_MOST, _LAGS_AT_MOST = -40, 50


@dataclass(frozen=True)
class Clamp:
    """None is what was not measured."""

    point: str
    phase: int | None = None
    voltage_mv: int | None = None
    current_ma: int | None = None
    power_mw: int | None = None
    power_factor_permille: int | None = None
    warning: str | None = None


def judge(report: object, settings: dict[str, Any]) -> list[Clamp]:
    """`report` is the device's answer to `check`. `settings` are empty if they are unknown."""
    known = {point["name"]: point for point in settings.get("points", ())}
    car = settings.get("charger", {}).get("point")
    clamps = []
    try:
        for name, values in _list(report):
            point = known.get(name, {})
            if isinstance(values, dict):
                clamps += _copied(str(name), values, point.get("source", {}).get("type"))
            else:
                flow = "import" if name == car else point.get("flow", "both")
                clamps += _clamps(str(name), _list(values), flow, name == car)
    except (TypeError, ValueError):
        raise GtimeError("The device's answer is not a report on its clamps.") from None
    return clamps


def _list(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def _copied(name: str, values: dict[int, Any], kind: str | None) -> list[Clamp]:
    if not values:
        silent = "No sound values come from the meter. Check its cable and the port's settings."
        return [Clamp(name, warning=silent if kind in ("p1", "modbus") else None)]
    volts, amperes, watts = (
        [int(value) for value in values.get(key, ())]
        for key in (Measure.VOLTAGE_MV, Measure.CURRENT_MA, Measure.POWER_MW)
    )
    return [Clamp(name, power_mw=watts[0] if watts else None)] + [
        Clamp(name, number, *levels) for number, levels in enumerate(zip_longest(volts, amperes), 1)
    ]


def _clamps(name: str, phases: list[Any], flow: str, is_car: bool) -> list[Clamp]:
    if not phases:
        silent = "Nothing is measured. Check the wires to the metering chip or the converter."
        return [Clamp(name, warning=silent)]
    clamps = []
    for number, values in enumerate(phases, 1):
        voltage_mv, current_ma, power_mw, reactive_mvar, quality = map(int, values)
        apparent_mva = voltage_mv * current_ma // 1000
        factor: int | None = min(1000 * abs(power_mw) // max(apparent_mva, 1), 1000)
        if current_ma < _SOME_MA or (quality & Quality.VOLTAGE_ASSUMED and not reactive_mvar):
            factor = None
        if voltage_mv < _LIVE_MV:
            warning: str | None = "There is no voltage. Plug its AC adapter in."
        elif current_ma < _SOME_MA:
            load = "Charge a vehicle" if is_car else "Switch on a heater or a kettle"
            warning = f"No current: the clamp may be missing or open. {load}, and check again."
        else:
            warning = _doubt(current_ma, power_mw, reactive_mvar, quality, flow)
        clamps.append(Clamp(name, number, voltage_mv, current_ma, power_mw, factor, warning))
    return clamps


def _doubt(ma: int, power_mw: int, reactive_mvar: int, quality: int, flow: str) -> str | None:
    sign = -1 if flow == "export" else 1
    lag_deg = math.degrees(math.atan2(sign * reactive_mvar, sign * power_mw))
    # Another phase turns the current by 120 degrees, and a reversed clamp by 180.
    if ma >= _TELLING_MA and not _LEADS_AT_MOST <= (lag_deg + 90) % 180 - 90 <= _LAGS_AT_MOST:
        return (
            "The clamp looks to be on another phase than its voltage. "
            "Check with a heater, since a motor that idles looks the same."
        )
    if sign * power_mw <= _BACKWARDS_MW:
        unless = {"both": "Unless something generates here, the", "export": "If it generates, the"}
        return f"{unless.get(flow, 'The')} clamp looks reversed. Turn it round."
    if quality & Quality.SENSOR_FAULT:
        return "An input is out of range. Use a larger clamp or divider."
    return None
