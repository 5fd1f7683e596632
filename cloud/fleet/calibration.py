"""Corrects a phase's gain and angle from a reading of a known load."""

import math
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..ledger.rows import Device
from ..ledger.schema import Connection
from ..records import envelope, record
from ..records.record import Measure, Quality, Record

_MOST_GAIN_ERROR = 2
_SPANS, _GAINS = ("voltage_span_mv", "current_span_ma"), ("voltage_gain", "current_gain")


@dataclass(frozen=True)
class Load:
    volts: float | None
    amperes: float
    power_factor: float


def last_reading(connection: Connection, point: str) -> tuple[Device, Record]:
    row = connection.execute(
        "SELECT e.body, d.* FROM readings r JOIN entries e USING (position)"
        " JOIN active_devices d ON d.position = r.device WHERE r.point = %s"
        " ORDER BY utc_day(r.time) DESC, r.time DESC, r.position DESC LIMIT 1",
        [point],
    ).fetchone()
    reading = row and record.parse(envelope.parse(row[0]))
    if not row or not isinstance(reading, Record):
        raise InputError(f"There is no reading of the point {point!r} yet.")
    return Device(*row[1:]), reading


def correct(settings: dict[str, Any], reading: Record, index: int, load: Load) -> dict[str, Any]:
    """Change one phase in `settings`, and return it."""
    phases: list[dict[str, Any]] = next(
        (p.get("phases", []) for p in settings["points"] if p["name"] == reading.point), []
    )
    detail = reading.detail
    if index >= len(phases):
        raise InputError(f"The point {reading.point!r} has no clamp on phase {index + 1}.")
    if reading.quality & Quality.SENSOR_FAULT or Measure.CURRENT_MA not in detail:
        raise InputError(
            "The last reading is clipped or lacks a sensor. Mend that, and wait for the next."
        )
    currents_ma, phase = detail[Measure.CURRENT_MA], phases[index]
    if sum(currents_ma) > 1.02 * currents_ma[index]:
        raise InputError(
            "Other phases carry current too. Switch their loads off, and wait for a reading."
        )
    voltage, current = _GAINS if "input" in phase else _SPANS
    phase[current] = _scaled(phase[current], load.amperes, currents_ma[index], "A")
    if "assumed_voltage_mv" in phase:
        phase["assumed_voltage_mv"] = (
            round(1000 * load.volts) if load.volts else phase["assumed_voltage_mv"]
        )
        return dict(phase)
    if load.volts:
        voltage_mv = detail[Measure.VOLTAGE_MV][index]
        phase[voltage] = _scaled(phase[voltage], load.volts, voltage_mv, "V")
    real, reactive = detail[Measure.POWER_MW], detail[Measure.REACTIVE_MVAR]
    if real < 0:  # A load takes power, so the clamp faces the other way.
        real, reactive, phase["reversed"] = -real, -reactive, not phase.get("reversed", False)
    error_deg = math.degrees(math.atan2(reactive, real) - math.acos(load.power_factor))
    phase["phase_deg"] = round(phase.get("phase_deg", 0) + error_deg, 2)
    return dict(phase)


def _scaled(span: int, true: float, measured_milli: int, unit: str) -> int:
    if not true / _MOST_GAIN_ERROR <= measured_milli / 1000 <= true * _MOST_GAIN_ERROR:
        raise InputError(
            f"The meter read {measured_milli / 1000:g} {unit}, too far from {true:g} {unit} "
            "for an error of gain. Check the sensor's type, and that the load was on throughout."
        )
    return round(span * true * 1000 / measured_milli)
