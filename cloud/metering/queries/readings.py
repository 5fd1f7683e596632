"""A point's readings, each with its verdict and the energy since the one before."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

from psycopg.types.range import Int8Range

from ...errors import GtimeError
from ...ledger import review, rows
from ...ledger.database_history import DatabaseHistory
from ...ledger.history import History, Registers
from ...ledger.plausibility import NO_CREDIBLE_DATE, Flag
from ...ledger.review import Review
from ...ledger.schema import Connection
from ...records import envelope, record
from ...records.encoding import MalformedError
from ...records.filings import FOREVER
from ...records.record import Measure, Record
from ..rules import energy
from ..rules.energy import Interval
from ..rules.sight import Sight

_WITH_BODY = "SELECT r.*, (SELECT body FROM entries WHERE position = r.position)"
_AT_ONCE = 5_000


class Place(NamedTuple):
    point: str
    position: int
    time: int
    flags: int


@dataclass(frozen=True, slots=True)
class Listed:
    reading: rows.Reading
    record: Record
    """As it was signed. Its time is not the reading's if that was not credible."""
    flags: Sequence[str] = ()
    """Why it does not count."""
    interval: Interval | None = None

    @property
    def time(self) -> int:
        """Its date if that counts, else the one under which it is filed."""
        return self.cursor[0] if self.flags else self.record.time

    @property
    def cursor(self) -> tuple[int, int]:
        return int(self.reading.time.timestamp()), self.reading.position

    def describe(self) -> dict[str, Any]:
        reading = self.reading
        return {
            "time": self.record.time,
            "import_mwh": reading.import_mwh,
            "export_mwh": reading.export_mwh,
            "billable": not self.flags,
            "flags": list(self.flags),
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


def of_point(
    history: DatabaseHistory, point: str, start: int = 0, end: int = FOREVER
) -> Iterator[Listed]:
    """Yield every reading of a period, flagged ones too, in the order in which they were made."""
    connection = history.connection
    query = (
        f"{_WITH_BODY} FROM readings_between(%s, %s, 'infinity') r"
        " WHERE time < %s OR flags & %s <> 0 ORDER BY position"
    )
    with connection.transaction(), connection.cursor("readings", binary=True) as cursor:
        cursor.execute(
            query, [point, rows.moment(start), rows.moment(end), Flag.TIME_BACKWARDS.value]
        )
        while some := cursor.fetchmany(_AT_ONCE):
            judged = _judged(history, point, list(map(_listed, some)), with_intervals=True)
            yield from (listed for listed in judged if start <= listed.time < end)


def page(
    history: DatabaseHistory,
    point: str,
    sights: Sequence[Sight],
    after: tuple[int, int] | None,
    limit: int,
    *,
    newest_first: bool = False,
) -> list[Listed]:
    """Return the readings in sight that follow a `Listed.cursor`, without intervals."""
    order, beyond = ("DESC", "<") if newest_first else ("ASC", ">")
    past_cursor = f"AND (time, position) {beyond} (%(time)s, %(at)s)" if after else ""
    query = (
        f"{_WITH_BODY} FROM readings_between(%(point)s, %(first)s, %(last)s) r"
        f" WHERE time < %(end)s {past_cursor} AND position <@ CASE flags & {NO_CREDIBLE_DATE}"
        " WHEN 0 THEN %(dated)s ELSE %(undated)s END"
        f" ORDER BY utc_day(time) {order}, time {order}, position {order} LIMIT %(limit)s"
    )
    time, at = after or (0, 0)
    found: list[Listed] = []
    for sight in sorted(sights, key=lambda sight: sight.start, reverse=newest_first):
        last = min(sight.end, time) if after and newest_first else sight.end
        first = max(sight.start, time) if after and not newest_first else sight.start
        times = {"first": first, "last": last, "end": sight.end, "time": time}
        parameters = {name: rows.moment(unix_s) for name, unix_s in times.items()} | {
            "point": point,
            "at": at,
            "limit": limit - len(found),
            "dated": _positions(sight.dated),
            "undated": _positions(sight.undated),
        }
        selected = history.connection.execute(query, parameters, binary=True)
        found += _judged(history, point, list(map(_listed, selected)))
    return found


def _positions(allowed: range) -> Int8Range:
    return Int8Range(allowed.start, max(allowed.start, allowed.stop))


def _judged(
    history: History, point: str, some: list[Listed], *, with_intervals: bool = False
) -> list[Listed]:
    filed = [Registers.of(listed.reading) for listed in some]
    times = [reading.time for reading in filed if review.is_dated(reading)]
    reviewed = (
        review.of_period(history, point, max(min(times) - 1, 0), max(times))
        if times
        else Review([], [])
    )
    intervals = energy.intervals(history, point, reviewed) if with_intervals else {}
    return [
        replace(
            listed,
            flags=reviewed.flags(reading.position, reading.flags),
            interval=intervals.get(reading.position),
        )
        for listed, reading in zip(some, filed, strict=True)
    ]


def _listed(row: tuple[Any, ...]) -> Listed:
    reading = rows.Reading(*row[:-1])
    with suppress(MalformedError):
        if isinstance(signed := record.parse(envelope.parse(row[-1] or b"")), Record):
            return Listed(reading, signed)
    raise GtimeError(
        f"Entry {reading.position} is not the record of its reading. Run `gtime audit`."
    )


def place_of(connection: Connection, device_id: bytes, sequence: int) -> Place | None:
    """Return where a record lies, if it is of one of its device's own points."""
    for position, body, flags in connection.execute(
        "SELECT e.position, body, coalesce(flags, 0) FROM entries e JOIN devices d"
        " ON d.position = e.device LEFT JOIN flagged f ON f.position = e.position"
        " WHERE d.id = %s AND sequence = %s",
        [device_id, sequence],
    ):
        signed = record.parse(envelope.parse(body))
        if isinstance(signed, Record) and not flags & Flag.FOREIGN_POINT:
            return Place(signed.point, position, signed.time, flags)
    return None
