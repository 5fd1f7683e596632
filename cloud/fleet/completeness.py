"""Per device, whether its records are complete and plausible. That they are signed is a given."""

from typing import TypedDict, cast

from psycopg.rows import dict_row

from ..ledger.quarantine import ROUTINE, Reason
from ..ledger.schema import Connection
from ..records.record import Event, Kind

_ANOTHER_HISTORY = {Reason.MISMATCH_REPORTED, Reason.CONFLICT, Reason.BROKEN_LINK}
_QUERY = """
SELECT d.name, encode(d.id, 'hex') AS device_id, c.next_sequence,
    EXISTS (SELECT FROM revocations WHERE device = d.position) AS revoked,
    (SELECT coalesce(jsonb_agg(ARRAY[first_missing, last_missing] ORDER BY position), '[]')
        FROM gaps WHERE device = d.position) AS gaps,
    (SELECT count(*) FROM flagged WHERE device = d.position) AS flagged,
    (SELECT count(*) FROM events WHERE device = d.position AND kind = %(event)s
        AND detail -> '0' = to_jsonb(%(full)s)) AS pauses,
    (SELECT coalesce(jsonb_object_agg(reason, total), '{}')
        FROM refusals WHERE sender = encode(d.id, 'hex')) AS refused,
    (SELECT extract(epoch FROM last_seen)::bigint
        FROM contacts WHERE device = d.position) AS last_seen
FROM devices d JOIN chains c ON c.device = d.position
WHERE d.kind <> 'miner' AND (%(name)s::text IS NULL OR d.name = %(name)s)
ORDER BY d.position
"""


class Completeness(TypedDict):
    name: str
    device_id: str
    revoked: bool
    gaps: list[list[int]]
    flagged: int
    pauses: int
    refused: dict[str, int]
    last_seen: int | None
    missing: int
    records: int
    another_history: bool
    complete: bool
    plausible: bool


def report(connection: Connection, name: str | None) -> list[Completeness]:
    """Report on all devices, or on all that have had one name."""
    values = {"name": name, "event": Kind.EVENT.value, "full": Event.JOURNAL_FULL.value}
    devices = connection.cursor(row_factory=dict_row).execute(_QUERY, values).fetchall()
    for device in devices:
        device["refused"] = {why: n for why, n in device["refused"].items() if why not in ROUTINE}
        device["missing"] = sum(last - first + 1 for first, last in device["gaps"])
        device["records"] = device.pop("next_sequence") - device["missing"]
        device["another_history"] = bool(_ANOTHER_HISTORY & device["refused"].keys())
        device["complete"] = not (
            device["missing"] or device["pauses"] or device["another_history"]
        )
        device["plausible"] = not device["flagged"]
    return cast(list[Completeness], devices)
