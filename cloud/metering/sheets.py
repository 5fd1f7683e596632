"""A point's readings and energy as CSV."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo

from ..common import spreadsheet
from ..common.spreadsheet import scaled
from ..inputs.times import iso
from ..ledger import plausibility, rows
from .queries.readings import Listed
from .rules.energy import Flow


def of_readings(readings: Iterable[Listed], zone: ZoneInfo) -> Iterator[str]:
    headings = ("point", "time", "import_register_kwh", "export_register_kwh", "power_w")
    return spreadsheet.lines(
        (*headings, "voltage_v", "billable", "notes", "device_id", "sequence"),
        (_reading(listed, zone) for listed in readings),
    )


def of_energy(point: str, flows: Iterable[Flow], zone: ZoneInfo) -> Iterator[str]:
    headings = ("point", "start", "end", "import_kwh", "export_kwh", "source", "complete")
    return spreadsheet.lines(headings, (_flow(point, flow, zone) for flow in flows))


def _flow(point: str, flow: Flow, zone: ZoneInfo) -> tuple[object, ...]:
    return (
        point,
        iso(flow.start, zone),
        iso(flow.end, zone),
        scaled(flow.imported.mwh, 6),
        scaled(flow.exported.mwh, 6),
        flow.source,
        flow.complete,
    )


def _reading(listed: Listed, zone: ZoneInfo) -> tuple[object, ...]:
    reading = listed.reading
    return (
        reading.point,
        reading.time.astimezone(zone).isoformat(),
        scaled(reading.import_mwh, 6),
        scaled(reading.export_mwh, 6),
        scaled(reading.power_mw, 3),
        scaled(reading.voltage_mv, 3),
        not reading.flags,
        " ".join(plausibility.names(reading.flags) + rows.quality_names(reading.quality)),
        listed.record.envelope.signer.hex(),
        listed.record.sequence,
    )
