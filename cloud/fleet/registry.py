"""Looks devices up."""

import re
from typing import cast

from psycopg.rows import dict_row
from typing_extensions import TypedDict

from ..errors import InputError
from ..ledger import rows
from ..ledger.schema import Connection, scalar
from ..records.record import Event, Kind


class _Listed(TypedDict):
    name: str
    device_id: str
    kind: str
    points: list[str]
    next_sequence: int
    enrolled: int
    revoked: int | None
    last_seen: int | None


class Enrolled(_Listed):
    max_power_w: int


class Device(_Listed):
    online: bool
    backlog_s: int | None
    """How old its newest record was when it was last heard."""
    charger_state: str | None


def listing(connection: Connection) -> list[Enrolled]:
    devices = (
        connection.cursor(row_factory=dict_row)
        .execute(
            "SELECT d.name, encode(d.id, 'hex') AS device_id, d.kind, d.points, d.max_power_w,"
            " c.next_sequence, extract(epoch FROM d.time)::bigint AS enrolled,"
            " extract(epoch FROM r.time)::bigint AS revoked,"
            " extract(epoch FROM s.last_seen)::bigint AS last_seen"
            " FROM devices d JOIN chains c ON c.device = d.position"
            " LEFT JOIN revocations r ON r.device = d.position"
            " LEFT JOIN contacts s ON s.device = d.position ORDER BY d.position"
        )
        .fetchall()
    )
    return cast(list[Enrolled], devices)


def conditions(connection: Connection, after_id: str | None, limit: int) -> list[Device]:
    """List meters and chargers with how they are doing, from the one after a device on."""
    query = """
        SELECT d.name, encode(d.id, 'hex') AS device_id, d.kind, d.points, c.next_sequence,
            extract(epoch FROM d.time)::bigint AS enrolled,
            extract(epoch FROM r.time)::bigint AS revoked,
            extract(epoch FROM s.last_seen)::bigint AS last_seen,
            r.time IS NULL AND coalesce(now() - s.last_seen < interval '1 s'
                * (SELECT seconds FROM patience WHERE alert = 'silent_device'), false) AS online,
            extract(epoch FROM s.last_seen - s.latest_record)::bigint AS backlog_s,
            (SELECT detail ->> '1' FROM events WHERE device = d.position AND kind = %s
                AND detail -> '0' = to_jsonb(%s) ORDER BY position DESC LIMIT 1) AS charger_state
        FROM devices d JOIN chains c ON c.device = d.position
            LEFT JOIN revocations r ON r.device = d.position
            LEFT JOIN contacts s ON s.device = d.position
        WHERE d.kind <> 'miner' AND d.position > %s ORDER BY d.position LIMIT %s
    """
    after = find(connection, after_id).position if after_id else -1
    parameters = [Kind.EVENT.value, Event.CHARGER_STATE.value, after, limit]
    devices = connection.cursor(row_factory=dict_row).execute(query, parameters).fetchall()
    return cast(list[Device], devices)


def is_active(connection: Connection, device_id: bytes) -> bool:
    return bool(scalar(connection, "SELECT count(*) FROM active_devices WHERE id = %s", device_id))


def find(connection: Connection, name_or_id: str) -> rows.Device:
    """A name means the device that had it last; earlier ones go by their ids."""
    row = connection.execute(
        "SELECT * FROM devices WHERE name = %s OR id = %s ORDER BY position DESC LIMIT 1",
        [name_or_id, bytes.fromhex(name_or_id) if is_id(name_or_id) else None],
    ).fetchone()
    if row is None:
        raise InputError(f"There is no device {name_or_id!r}. See `gtime device list`.")
    return rows.Device(*row)


def is_id(text: str) -> bool:
    return re.fullmatch("[0-9a-fA-F]{16}", text) is not None
