"""Looks devices up."""

from typing import Any

from psycopg.rows import dict_row

from ..ledger.schema import Connection, scalar


def listing(connection: Connection) -> list[dict[str, Any]]:
    return (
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


def is_active(connection: Connection, device_id: bytes) -> bool:
    return bool(scalar(connection, "SELECT count(*) FROM active_devices WHERE id = %s", device_id))
