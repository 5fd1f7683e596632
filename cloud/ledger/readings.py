"""A point's readings, and the energy between them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

from ..records import envelope, record
from ..records.record import is_estimate
from . import plausibility, points, rows
from .schema import Connection, scalar

_MEASURES = ("power_mw", "apparent_mva", "voltage_mv", "current_ma", "frequency_mhz")


@dataclass(frozen=True, slots=True)
class Interval:
    """The energy from one billable reading up to the next."""

    start: int
    import_mwh: int
    export_mwh: int
    source: Literal["signed", "estimated"]


@dataclass(frozen=True, slots=True)
class Listed:
    reading: rows.Reading
    device_id: bytes
    sequence: int
    interval: Interval | None

    @property
    def time(self) -> int:
        """The time that the device signed."""
        claimed = self.reading.claimed_time
        return int(self.reading.time.timestamp()) if claimed is None else claimed

    @property
    def cursor(self) -> tuple[int, int]:
        return int(self.reading.time.timestamp()), self.reading.position

    def describe(self) -> dict[str, Any]:
        reading = self.reading
        return {
            "time": self.time,
            "import_mwh": reading.import_mwh,
            "export_mwh": reading.export_mwh,
            "billable": not reading.flags,
            "flags": plausibility.names(reading.flags),
            "quality": rows.quality_names(reading.quality),
            "interval": self.interval and asdict(self.interval),
            "device_id": self.device_id.hex(),
            "sequence": self.sequence,
            **{name: getattr(reading, name) for name in _MEASURES},
        }


def of_point(connection: Connection, point: str) -> Iterator[Listed]:
    """Yield every reading, flagged ones too, in the order in which they were made."""
    points.require(connection, point)
    return _listed(connection, point)


def _listed(connection: Connection, point: str) -> Iterator[Listed]:
    with connection.transaction(), connection.cursor("readings", binary=True) as cursor:
        cursor.itersize = 5_000
        cursor.execute(
            "SELECT d.id, e.sequence, r.* FROM readings r JOIN entries e USING (position)"
            " JOIN devices d ON d.position = r.device WHERE r.point = %s ORDER BY r.position",
            [point],
        )
        yield from with_intervals((rows.Reading(*row[2:]), row[0], row[1]) for row in cursor)


def page(
    connection: Connection,
    point: str,
    periods: Sequence[points.Period],
    after: tuple[int, int] | None,
    limit: int,
    *,
    newest_first: bool = False,
) -> list[Listed]:
    """Return the readings of some periods that follow a `Listed.cursor`, without intervals."""
    order, beyond = ("DESC", "<") if newest_first else ("ASC", ">")
    past_cursor = f"AND time {beyond}= %(time)s AND (time, position) {beyond} (%(time)s, %(at)s)"
    query = (
        "SELECT (SELECT id FROM devices WHERE position = r.device),"
        " (SELECT sequence FROM entries WHERE position = r.position), r.* FROM readings r"
        " WHERE point = %(point)s AND time >= %(start)s AND time < %(end)s"
        f" {past_cursor if after else ''} ORDER BY time {order}, position {order} LIMIT %(limit)s"
    )
    time, at = after or (0, 0)
    found: list[Listed] = []
    for start, end in sorted(periods, reverse=newest_first):
        moments = {"start": rows.moment(start), "end": rows.moment(end), "time": rows.moment(time)}
        listed = connection.execute(
            query, {"point": point, "at": at, "limit": limit - len(found), **moments}
        )
        found += [Listed(rows.Reading(*row[2:]), row[0], row[1], None) for row in listed]
    return found


def place_of(connection: Connection, device_id: bytes, sequence: int) -> tuple[str, int]:
    """Return the point and time of a plausible record; of any other, none."""
    body = scalar(
        connection,
        "SELECT body FROM entries e JOIN devices d ON d.position = e.device WHERE d.id = %s"
        " AND sequence = %s AND NOT EXISTS (SELECT FROM flagged WHERE position = e.position)",
        *(device_id, sequence),
    )
    found = body and record.parse(envelope.parse(body))
    return (found.point, found.time) if isinstance(found, record.Record) else ("", 0)


def with_intervals(readings: Iterable[tuple[rows.Reading, bytes, int]]) -> Iterator[Listed]:
    """Subtract neighbouring billable readings, but never those of two devices."""
    last: rows.Reading | None = None
    for reading, device_id, sequence in readings:
        interval = None
        if not reading.flags:
            if last is not None and last.device == reading.device:
                interval = Interval(
                    int(last.time.timestamp()),
                    reading.import_mwh - last.import_mwh,
                    reading.export_mwh - last.export_mwh,
                    "estimated" if is_estimate(reading.quality) else "signed",
                )
            last = reading
        yield Listed(reading, device_id, sequence, interval)
