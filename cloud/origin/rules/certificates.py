"""The contract that turns an hour of a plant's readings into a certificate."""

from ...errors import InputError
from ...ledger import contracts, corrections, review
from ...ledger.contracts import BreachError
from ...ledger.history import Filed, History
from ...metering.rules import energy, points
from ...records import record
from ...records.filings.origin import HOUR_S, Certificate, Irradiance, Plant
from . import production
from .production import Export


def plant(history: History, point: str) -> Plant:
    if (entry := history.latest(Plant, point)) is None:
        raise InputError(f"{point!r} is no plant. See `gtime plant list`.")
    return entry


def assess(history: History, point: str, hour: int) -> Certificate | str:
    """Return the certificate that an hour has earned, or why it has none."""
    entries, end = history.recent(Plant, point, 1), hour + HOUR_S
    terms = entries[0].filing if entries else None
    if terms is None or hour % HOUR_S or not terms.start <= hour < end <= terms.end:
        return "it is no plant in that hour"
    if history.within(Certificate, point, hour, end):
        return "it has its certificate"
    if energy.is_corrected(history, point, hour, end):
        return "its energy is corrected"
    readings = energy.on_edges(history, point, hour, end)
    if not readings:
        return "there are no signed readings from one device on both edges of the hour"
    if any(record.is_estimate(reading.quality) for reading in readings[1:]):
        return "the meter marked its energy as an estimate"
    exports = [Export(reading.time, reading.export_mwh) for reading in readings]
    if (wh := production.whole_wh(exports)) == 0:
        return "it exported nothing"
    sunshine = _sunshine(history, point, hour)
    if terms.needs_weather and sunshine is None:
        return "the weather station's figure is missing"
    geo = history.record(readings[-1].position).geo
    if objection := production.objection(terms, exports, geo, sunshine):
        return objection
    return Certificate(
        time=0,
        subject=point,
        start=hour,
        end=end,
        wh=wh,
        avoided_g=wh * terms.avoided_g_per_kwh // 1000,
        owner=points.owner(history, point, hour, end) or "",
        plant=entries[0].position,
        readings=[readings[0].position, readings[-1].position],
    )


def due(history: History, point: str, hour: int) -> list[Certificate]:
    """Return an hour's certificate, if it has earned one and its readings are final."""
    earned = assess(history, point, hour)
    return [earned] if isinstance(earned, Certificate) and _is_final(history, earned) else []


def check(history: History, filed: Certificate) -> None:
    earned = assess(history, filed.subject, filed.start)
    if isinstance(earned, str):
        raise BreachError(earned)
    contracts.confirm(history, filed, earned)
    if not _is_final(history, earned):
        raise BreachError("its readings are not final")


def unfounded(history: History, point: str, start: int, end: int) -> list[Filed[Certificate]]:
    """Return those of a period whose energy is now corrected, or whose readings fell out."""
    issued = history.filed(Certificate, point, start, end)
    if not issued:
        return []
    reviewed = review.of_period(
        history, point, min(f.filing.start for f in issued), max(f.filing.end for f in issued)
    )
    base_of = {
        reading.position: number for number, base in enumerate(reviewed.bases) for reading in base
    }
    changes = [f.filing for f in corrections.standing(history, point) if f.filing.changes_energy]

    def holds(certificate: Certificate) -> bool:
        first, last = (base_of.get(position) for position in certificate.readings)
        is_corrected = any(c.start < certificate.end and certificate.start < c.end for c in changes)
        return first is not None and first == last and not is_corrected

    return [filed for filed in issued if not holds(filed.filing)]


def _is_final(history: History, certificate: Certificate) -> bool:
    return certificate.readings[-1] < history.final_entries()


def _sunshine(history: History, point: str, hour: int) -> int | None:
    runs = reversed(history.all(Irradiance, point, hour, hour + HOUR_S))
    values = (run.wh_per_m2[(hour - run.start) // HOUR_S] for run in runs)
    return next((value for value in values if value is not None), None)
