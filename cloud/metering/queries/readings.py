"""A point's readings, and the energy between them."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

from ...common.spans import Period
from ...errors import GtimeError
from ...ledger import plausibility, rows
from ...ledger.history import Registers
from ...ledger.schema import Connection, scalar
from ...records import envelope, record
from ...records.encoding import MalformedError
from ...records.record import Measure, Record
from ..rules import energy

_Source = Literal["signed", "estimated"]
_WITH_BODY = "SELECT r.*, (SELECT body FROM entries WHERE position = r.position)"


@dataclass(frozen=True, slots=True)
class Interval:
    """The energy from one billable reading up to the next."""

    start: int
    import_mwh: int
    export_mwh: int
    source: _Source


@dataclass(frozen=True, slots=True)
class Listed:
    reading: rows.Reading
    record: Record
    """As it was signed. Its time is not the reading's if that was not credible."""
    interval: Interval | None = None

    @property
    def cursor(self) -> tuple[int, int]:
        return int(self.reading.time.timestamp()), self.reading.position

    def describe(self) -> dict[str, Any]:
        reading = self.reading
        return {
            "time": self.record.time,
            "import_mwh": reading.import_mwh,
            "export_mwh": reading.export_mwh,
            "billable": not reading.flags,
            "flags": plausibility.names(reading.flags),
            "quality": rows.quality_names(reading.quality),
            "interval": asdict(self.interval) if self.interval else None,
            "device_id": self.record.envelope.signer.hex(),
            "sequence": self.record.sequence,
            "power_mw": reading.power_mw,
            "apparent_mva": self._measured(Measure.APPARENT_MVA),
            "voltage_mv": reading.voltage_mv,
            "current_ma": reading.current_ma,
            "frequency_mhz": self._measured(Measure.FREQUENCY_MHZ),
        }

    def _measured(self, measure: Measure) -> int | None:
        value = self.record.detail.get(measure)
        return value if type(value) is int else None


def of_point(connection: Connection, point: str) -> Iterator[Listed]:
    """Yield every reading, flagged ones too, in the order in which they were made."""
    return with_intervals(_every(connection, point))


def _every(connection: Connection, point: str) -> Iterator[Listed]:
    with connection.transaction(), connection.cursor("readings", binary=True) as cursor:
        cursor.itersize = 5_000
        cursor.execute(f"{_WITH_BODY} FROM readings r WHERE point = %s ORDER BY position", [point])
        yield from map(_listed, cursor)


def page(
    connection: Connection,
    point: str,
    periods: Sequence[Period],
    after: tuple[int, int] | None,
    limit: int,
    *,
    newest_first: bool = False,
) -> list[Listed]:
    """Return the readings of some periods that follow a `Listed.cursor`, without intervals."""
    order, beyond = ("DESC", "<") if newest_first else ("ASC", ">")
    past_cursor = f"AND (time, position) {beyond} (%(time)s, %(at)s)" if after else ""
    query = (
        f"{_WITH_BODY} FROM readings_between(%(point)s, %(first)s, %(last)s) r"
        f" WHERE time < %(end)s {past_cursor}"
        f" ORDER BY utc_day(time) {order}, time {order}, position {order} LIMIT %(limit)s"
    )
    time, at = after or (0, 0)
    listeds: list[Listed] = []
    for start, end in sorted(periods, reverse=newest_first):
        last = min(end, time) if after and newest_first else end
        first = max(start, time) if after and not newest_first else start
        times = {"first": first, "last": last, "end": end, "time": time}
        moments = {name: rows.moment(unix_s) for name, unix_s in times.items()}
        listed = connection.execute(
            query, {"point": point, "at": at, "limit": limit - len(listeds), **moments}, binary=True
        )
        listeds += map(_listed, listed)
    return listeds


def _listed(row: tuple[Any, ...]) -> Listed:
    reading = rows.Reading(*row[:-1])
    with suppress(MalformedError):
        if isinstance(signed := record.parse(envelope.parse(row[-1] or b"")), Record):
            return Listed(reading, signed)
    raise GtimeError(
        f"Entry {reading.position} is not the record of its reading. Run `gtime audit`."
    )


def place_of(connection: Connection, device_id: bytes, sequence: int) -> tuple[str, int]:
    """Return the point and time of a plausible record; of any other, none."""
    body = scalar(
        connection,
        "SELECT body FROM entries e JOIN devices d ON d.position = e.device WHERE d.id = %s"
        " AND sequence = %s AND NOT EXISTS (SELECT FROM flagged WHERE position = e.position)",
        device_id,
        sequence,
    )
    signed = record.parse(envelope.parse(body)) if body else None
    return (signed.point, signed.time) if isinstance(signed, Record) else ("", 0)


def with_intervals(readings: Iterable[Listed]) -> Iterator[Listed]:
    last: Registers | None = None
    for listed in readings:
        interval = None
        if not listed.reading.flags:
            registers = Registers.of(listed.reading)
            if last and (pair := energy.between(last, registers)):
                imported, exported = pair
                source: _Source = "estimated" if imported.estimated else "signed"
                interval = Interval(imported.start, imported.mwh, exported.mwh, source)
            last = registers
        yield Listed(listed.reading, listed.record, interval)
