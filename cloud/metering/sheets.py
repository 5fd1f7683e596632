"""A point's readings and energy as CSV."""

from collections.abc import Iterable, Iterator
from zoneinfo import ZoneInfo

from ..common import spreadsheet
from ..common.spreadsheet import scaled
from ..inputs.times import iso
from ..ledger import rows
from .queries.readings import Listed
from .rules.consumption import Consumption, Register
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


def of_consumption(listed: Iterable[Consumption], zone: ZoneInfo) -> Iterator[str]:
    registers = (
        f"{end}_{name}"
        for end in ("opening", "closing")
        for name in ("time", "import_kwh", "export_kwh")
    )
    energy = ("start", "end", "import_kwh", "export_kwh", "source", "complete")
    return spreadsheet.lines(
        ("point", "owner", *energy, *registers, "device", "device_ids"),
        (_consumption(row, zone) for row in listed),
    )


def _consumption(row: Consumption, zone: ZoneInfo) -> tuple[object, ...]:
    return (
        row.point,
        row.owner,
        iso(row.start, zone),
        iso(row.end, zone),
        scaled(row.import_mwh, 6),
        scaled(row.export_mwh, 6),
        row.source,
        row.complete,
        *_register(row.opening, zone),
        *_register(row.closing, zone),
        row.device,
        " ".join(row.device_ids),
    )


def _register(register: Register | None, zone: ZoneInfo) -> tuple[object, ...]:
    if register is None:
        return None, None, None
    return iso(register.time, zone), scaled(register.import_mwh, 6), scaled(register.export_mwh, 6)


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
        iso(listed.time, zone),
        scaled(reading.import_mwh, 6),
        scaled(reading.export_mwh, 6),
        scaled(reading.power_mw, 3),
        scaled(reading.voltage_mv, 3),
        not listed.flags,
        " ".join([*listed.flags, *rows.quality_names(reading.quality)]),
        listed.record.envelope.signer.hex(),
        listed.record.sequence,
    )
