"""A point's readings, and the energy between them."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

from ..records.record import is_estimate
from . import points, rows
from .schema import Connection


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
