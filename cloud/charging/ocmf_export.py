"""The OCMF record that one of our own chargers signed for a session."""

import json

from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from ..ledger.schema import Connection
from ..ocmf import container, keys
from ..ocmf.record import DEFAULT_ALGORITHM
from ..records import envelope, events, record
from ..records.record import Event, Kind


def of_session(connection: Connection, end_position: int) -> bytes | None:
    """Return the XML container, with the charger's key, of the session that ends there.

    None if no session does, or if its OCMF record, which follows the end, has not arrived.
    """
    row = connection.execute(
        "SELECT n.body, d.public_key FROM events ending"
        " JOIN events e ON e.device = ending.device AND e.position > ending.position"
        " JOIN entries n ON n.position = e.position JOIN devices d ON d.position = e.device"
        " WHERE ending.position = %s AND ending.kind = %s AND ending.detail -> '0' = '1'"
        " AND e.kind = %s AND e.detail ->> '0' = %s AND e.detail -> '1' = ending.detail -> '1'"
        " ORDER BY e.position LIMIT 1",
        [end_position, Kind.SESSION.value, Kind.EVENT.value, str(Event.OCMF_SIGNED.value)],
    ).fetchone()
    if row is None:
        return None
    event = record.parse(envelope.parse(row[0]))
    signed = events.signed_ocmf(event.detail) if isinstance(event, record.Record) else None
    if signed is None:
        return None
    payload, signature = signed.payload, signed.signature
    der = encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    seal = json.dumps({"SA": DEFAULT_ALGORITHM, "SD": der.hex()}, separators=(",", ":"))
    return container.write(f"OCMF|{payload}|{seal}", keys.parse(row[1].hex()))


def end_position(connection: Connection, device_position: int, sequence: int) -> int | None:
    """Find the end of the device's session whose first or last record has this number."""
    row = connection.execute(
        "SELECT position FROM events e JOIN entries n USING (position)"
        " WHERE e.device = %s AND e.kind = %s AND e.detail -> '0' = '1'"
        " AND (n.sequence = %s OR e.detail ->> '1' = %s) ORDER BY position LIMIT 1",
        [device_position, Kind.SESSION.value, sequence, str(sequence)],
    ).fetchone()
    return row[0] if row else None
