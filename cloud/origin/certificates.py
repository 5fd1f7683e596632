"""The contract that turns an hour of a plant's readings into a certificate."""

from collections.abc import Sequence

from ..errors import InputError
from ..ledger import contracts, energy, points, seals, tables
from ..ledger.contracts import BreachError
from ..ledger.energy import Registers
from ..ledger.filings import Past
from ..ledger.spans import SLACK_S
from ..ledger.store import Writer
from ..records import envelope, record
from ..records.filings.origin import HOUR_S, Certificate, Irradiance, Plant
from . import production
from .production import Export


def plant(past: Past, point: str) -> Plant:
    if (found := past.latest(Plant, point)) is None:
        raise InputError(f"{point!r} is no plant. See `gtime plant list`.")
    return found


def assess(past: Past, point: str, hour: int) -> Certificate | str:
    """Return the certificate that an hour has earned, or why it has none."""
    filed = past.filed(Plant, point)
    end = hour + HOUR_S
    if (
        not filed
        or hour % HOUR_S
        or not filed[-1].filing.start <= hour < end <= filed[-1].filing.end
    ):
        return "it is no plant in that hour"
    if past.within(Certificate, point, hour, end):
        return "it has its certificate"
    terms = filed[-1].filing
    readings = _between_edges(energy.registers(past, point, hour, end), hour, end)
    if not readings:
        return "there are no signed readings from one device on both edges of the hour"
    if any(record.is_estimate(reading.quality) for reading in readings[1:]):
        return "the meter marked its energy as an estimate"
    exports = [Export(reading.time, reading.export_mwh) for reading in readings]
    if (wh := production.whole_wh(exports)) == 0:
        return "it exported nothing"
    sunshine = _sunshine(past, point, hour)
    if terms.needs_weather and sunshine is None:
        return "the weather station's figure is missing"
    return production.objection(terms, exports, _geo(past, readings[-1]), sunshine) or Certificate(
        time=0,
        subject=point,
        start=hour,
        end=end,
        wh=wh,
        avoided_g=wh * terms.avoided_g_per_kwh // 1000,
        owner=points.owner(past, point, hour, end) or "",
        plant=filed[-1].position,
        readings=[readings[0].position, readings[-1].position],
    )


def issue(writer: Writer, point: str, hour: int) -> Certificate | str:
    found = assess(writer.past(), point, hour)
    if isinstance(found, str):
        return found
    if found.readings[-1] >= seals.final_entries(writer.connection):
        return "its readings are not final yet"
    writer.file(found)
    return found


def check(past: Past, filed: Certificate) -> None:
    found = assess(past, filed.subject, filed.start)
    if isinstance(found, str):
        raise BreachError(found)
    contracts.confirm(past, filed, found)
    if found.readings[-1] >= seals.final_entries(past.connection):
        raise BreachError("its readings are not final")


def _between_edges(readings: Sequence[Registers], start: int, end: int) -> Sequence[Registers]:
    """Neighbouring hours agree on the reading between them, so no Wh lies in both."""

    def nearest(edge: int) -> int | None:
        after = next((n for n, reading in enumerate(readings) if reading.time >= edge), None)
        if after is None:  # A nearer one may yet come.
            return None
        found = min(max(after - 1, 0), after, key=lambda n: abs(readings[n].time - edge))
        return found if abs(readings[found].time - edge) <= SLACK_S else None

    first, last = nearest(start), nearest(end)
    if first is None or last is None or len({r.device for r in readings[first : last + 1]}) > 1:
        return []
    return readings[first : last + 1]


def _sunshine(past: Past, point: str, hour: int) -> int | None:
    runs = reversed(past.all(Irradiance, point, hour, hour + HOUR_S))
    values = (run.wh_per_m2[(hour - run.start) // HOUR_S] for run in runs)
    return next((value for value in values if value is not None), None)


def _geo(past: Past, reading: Registers) -> list[int] | None:
    (body,) = tables.load_bodies(past.connection, reading.position, 1)
    found = record.parse(envelope.parse(body))
    return found.geo if isinstance(found, record.Record) else None
