"""A History that is read from the database. Filings come from their signed bytes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..records import envelope, events, statement
from ..records.filings import Filing
from ..records.record import Event, Kind
from . import rows, tables
from .history import Answer, AnyFiling, Filed, History, Meter, Registers, Selection, SessionRecord
from .plausibility import Flag
from .rows import moment
from .schema import Connection, scalar

_POSITIONS = {"position": "position = %s", "after": "position > %s"}
_TIMES = {
    "starts_from": "since >= %s",
    "starts_before": "since < %s",
    "ends_after": "until > %s",
    "ends_by": "until <= %s",
}
_OF_SUBJECT = "FROM filings WHERE type = %s AND subject = %s AND position < %s"
# As a row of arrays, which takes a third of the time of as many rows.
_COLUMNS = """
    SELECT array_agg(position), array_agg(device), array_agg(date_part('epoch', time)::bigint),
        array_agg(import_mwh), array_agg(export_mwh), array_agg(quality), array_agg(flags)
"""
_ENTERED = """(
    WITH every AS NOT MATERIALIZED (SELECT * FROM readings WHERE point = %s AND position < %s)
    (SELECT * FROM every WHERE position < %s ORDER BY position DESC LIMIT %s)
    UNION ALL SELECT * FROM every WHERE position BETWEEN %s AND %s
    UNION ALL (SELECT * FROM every WHERE position > %s ORDER BY position LIMIT %s)
) entered"""
_EVENTS = """
    SELECT e.*, device IN (SELECT device FROM revocations WHERE position < %(before)s) AS revoked
    FROM devices d JOIN events e ON e.device = d.position
    WHERE points @> ARRAY[%(point)s] AND e.kind = %(kind)s AND e.position < %(before)s
"""
_SESSION_RECORDS = f"""
    WITH records AS NOT MATERIALIZED ({_EVENTS} AND point = %(point)s)
    SELECT * FROM records WHERE time <= %(end)s AND position >= coalesce((
        SELECT max(position) FROM records WHERE detail -> '0' = to_jsonb(%(began)s)
            AND time < %(start)s
    ), 0)
    ORDER BY position
"""
_ANSWERS = f"""
    {_EVENTS} AND detail -> '0' = to_jsonb(%(code)s) AND e.position > %(after)s ORDER BY e.position
"""


@dataclass(frozen=True)
class DatabaseHistory(History):
    connection: Connection

    def _select(
        self, kinds: Sequence[type[AnyFiling]], selection: Selection
    ) -> list[Filed[AnyFiling]]:
        wanted = {name: value for name, value in vars(selection).items() if value is not None}
        conditions: dict[str, object] = {"position < %s": self.before}
        if len(kinds) == 1:  # An index keeps its order only for one value.
            conditions["type = %s"] = kinds[0].TYPE
        else:
            conditions["type = ANY(%s)"] = [kind.TYPE for kind in kinds]
        if "subject" in wanted:
            conditions["subject = %s"] = selection.subject
        conditions |= {sql: wanted[name] for name, sql in _POSITIONS.items() if name in wanted}
        conditions |= {sql: moment(wanted[name]) for name, sql in _TIMES.items() if name in wanted}
        order = "DESC" if selection.newest_first else "ASC"
        limit = "" if selection.limit is None else f"LIMIT {selection.limit:d}"
        clause = f"{' AND '.join(conditions)} ORDER BY position {order} {limit}"
        return self._load(kinds, clause, list(conditions.values()))

    def _count(self, kinds: Sequence[type[Filing]], first: int) -> int:
        query = "SELECT count(*) FROM filings WHERE type = ANY(%s) AND position BETWEEN %s AND %s"
        types = [kind.TYPE for kind in kinds]
        return int(scalar(self.connection, query, types, first, self.before - 1))

    def _current(self, kind: type[AnyFiling]) -> list[AnyFiling]:
        clause = (
            "position IN (SELECT max(position) FROM filings WHERE type = %s AND position < %s"
            " GROUP BY subject) ORDER BY subject"
        )
        return [filed.filing for filed in self._load([kind], clause, [kind.TYPE, self.before])]

    def _last_start(self, kind: type[Filing], subject: str, end: int) -> int | None:
        query = f"SELECT max(since) {_OF_SUBJECT} AND since < %s"
        return self._time(query, kind.TYPE, subject, self.before, moment(end))

    def _latest_end(self, kind: type[Filing], subject: str, start: int, end: int) -> int | None:
        query = f"SELECT max(until) {_OF_SUBJECT} AND until > %s AND since < %s"
        return self._time(query, kind.TYPE, subject, self.before, moment(start), moment(end))

    def _values(self, kind: type[Filing], subject: str, name: str, end: int) -> set[str]:
        query = f"SELECT DISTINCT body ->> %s {_OF_SUBJECT} AND since < %s"
        parameters = [name, kind.TYPE, subject, self.before, moment(end)]
        return {value for (value,) in self.connection.execute(query, parameters)}

    def _registers(self, point: str, start: int, end: int) -> list[Registers]:
        readings = self.connection.execute(
            "SELECT position, device, date_part('epoch', time)::bigint, import_mwh, export_mwh,"
            " quality, flags FROM billable_around(%s, %s, %s, %s) ORDER BY position",
            [point, moment(start), moment(end), self.before],
            binary=True,
        )
        return list(map(Registers._make, readings))

    def _last_reading_s(self, point: str, start: int, end: int) -> int | None:
        query = (
            "SELECT time FROM readings_between(%s, %s, %s) WHERE time < %s AND position < %s"
            " ORDER BY utc_day(time) DESC, time DESC LIMIT 1"
        )
        return self._time(query, point, moment(start), moment(end), moment(end), self.before)

    def _readings(self, point: str, start: int, end: int, beyond: int) -> list[Registers]:
        parameters = [point, moment(start), moment(end), beyond, self.before]
        return self._from_columns("readings_around(%s, %s, %s, %s, %s)", parameters)

    def _readings_entered(self, point: str, first: int, last: int, beyond: int) -> list[Registers]:
        parameters = [point, self.before, first, beyond, first, last, last, beyond]
        return self._from_columns(_ENTERED, parameters)

    def _from_columns(self, source: str, parameters: list[object]) -> list[Registers]:
        (columns,) = self.connection.execute(f"{_COLUMNS} FROM {source}", parameters, binary=True)
        return sorted(map(Registers._make, zip(*columns, strict=True))) if columns[0] else []

    def _last_setback_s(self, point: str, start: int, end: int) -> int | None:
        query = (
            "SELECT max(time) FROM readings_between(%s, %s, %s)"
            " WHERE flags & %s <> 0 AND position < %s"
        )
        period = (moment(start), moment(end))
        return self._time(query, point, *period, Flag.TIME_BACKWARDS.value, self.before)

    def _meters(self, point: str) -> list[Meter]:
        meters = self.connection.execute(
            "SELECT position, name, id, max_power_w, EXISTS (SELECT FROM revocations r"
            " WHERE r.device = d.position AND r.position < %(before)s)"
            " FROM devices d WHERE points @> ARRAY[%(point)s] AND position < %(before)s ORDER BY 1",
            {"point": point, "before": self.before},
        )
        return list(map(Meter._make, meters))

    def _points_of(self, device_kind: str) -> list[str]:
        query = "SELECT DISTINCT unnest(points) FROM devices WHERE kind = %s AND position < %s"
        return sorted(
            point for (point,) in self.connection.execute(query, [device_kind, self.before])
        )

    def _bodies(self, positions: Sequence[int]) -> list[bytes]:
        query = "SELECT body FROM entries WHERE position = ANY(%b::bigint[]) ORDER BY position"
        return [body for (body,) in self.connection.execute(query, [list(positions)], binary=True)]

    def _session_records(self, point: str, start: int, end: int) -> list[SessionRecord]:
        bounds = {"start": moment(start), "end": moment(end), "began": events.SESSION_BEGAN}
        records = self._events(_SESSION_RECORDS, point, Kind.SESSION, bounds)
        return [SessionRecord.of(*row) for row in records]

    def _answers(self, point: str, after: int) -> list[Answer]:
        bounds = {"after": after, "code": Event.COMMAND_ANSWERED.value}
        return [Answer.of(*row) for row in self._events(_ANSWERS, point, Kind.EVENT, bounds)]

    def _final_entries(self) -> int:
        return tables.final_entries(self.connection)

    def _events(
        self, query: str, point: str, kind: Kind, more: Mapping[str, object]
    ) -> list[tuple[rows.Event, bool]]:
        parameters = {"point": point, "kind": kind.value, "before": self.before, **more}
        selected = self.connection.execute(query, parameters)
        return [(rows.Event(*row), revoked) for *row, revoked in selected]

    def _time(self, query: str, *parameters: object) -> int | None:
        time = scalar(self.connection, query, *parameters)
        return None if time is None else int(time.timestamp())

    def _load(
        self, kinds: Sequence[type[AnyFiling]], clause: str, parameters: list[object]
    ) -> list[Filed[AnyFiling]]:
        bodies = self.connection.execute(
            "SELECT position, (SELECT body FROM entries WHERE position = f.position), type"
            f" FROM filings f WHERE {clause}",
            parameters,
            binary=True,
        )
        by_type = {kind.TYPE: statement.first_version(kind) for kind in kinds}
        return [
            Filed(position, statement.parse(envelope.parse(body), by_type[name]))
            for position, body, name in bodies
        ]
