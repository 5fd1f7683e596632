"""Charging sessions, from the records at their two ends."""

from dataclasses import dataclass

from ...ledger import rows
from ...ledger.history import SessionRecord
from ...ledger.plausibility import NO_CREDIBLE_DATE
from ...ledger.schema import Connection
from ...records.record import Kind
from ..rules import sessions


@dataclass
class SignedSession:
    device_id: str
    begin_sequence: int
    start: int | None = None
    """Unix seconds; None where the charger did not know the time."""
    end_sequence: int | None = None
    end: int | None = None
    energy_mwh: int | None = None
    """None while the session is open, or if its records cannot be billed on."""
    reason: str | None = None
    tag: str | None = None


def sessions_of(connection: Connection, name: str) -> list[SignedSession]:
    """List the sessions of every device that has had this name, oldest first."""
    listed: dict[tuple[str, int], SignedSession] = {}
    began_mwh: dict[tuple[str, int], int] = {}
    for device_id, sequence, *row in connection.execute(
        "SELECT encode(d.id, 'hex'), n.sequence, e.* FROM events e"
        " JOIN devices d ON d.position = e.device JOIN entries n ON n.position = e.position"
        " WHERE d.name = %s AND e.kind = %s ORDER BY e.position",
        [name, Kind.SESSION.value],
    ):
        signed = SessionRecord.of(rows.Event(*row), revoked=False)
        if signed.edge.number is None or not (signed.edge.begins or signed.edge.ends):
            continue
        key = (device_id, signed.edge.number)
        session = listed.setdefault(key, SignedSession(*key))
        dated = None if signed.flags & NO_CREDIBLE_DATE else signed.time
        sound = sessions.is_sound(signed.flags)
        if signed.edge.begins:
            session.start = dated
            if sound:
                began_mwh[key] = signed.import_mwh
            continue
        session.end_sequence, session.end = sequence, dated
        session.reason, session.tag = signed.edge.reason, signed.edge.tag
        if sound and key in began_mwh and began_mwh[key] <= signed.import_mwh:
            session.energy_mwh = signed.import_mwh - began_mwh[key]
    return list(listed.values())
