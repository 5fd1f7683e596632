"""Charging sessions, from the records at their two ends."""

from dataclasses import dataclass

from ..ledger.plausibility import NO_CREDIBLE_DATE, Flag
from ..ledger.schema import Connection
from ..records.record import Kind

_BEGIN, _END = 0, 1


@dataclass
class Session:
    device_id: str
    begin_sequence: int
    began: int | None = None
    """Unix seconds; None where the charger did not know the time."""
    end_sequence: int | None = None
    ended: int | None = None
    energy_mwh: int | None = None
    """None while the session is open, or if its records cannot be billed on."""
    reason: str | None = None
    tag: str | None = None


def of_charger(connection: Connection, name: str) -> list[Session]:
    """List the sessions of every device that has had this name, oldest first."""
    sessions: dict[tuple[str, int], Session] = {}
    began_mwh: dict[tuple[str, int], int] = {}
    for device_id, sequence, time, import_mwh, flags, detail in connection.execute(
        "SELECT encode(d.id, 'hex'), n.sequence, extract(epoch FROM e.time)::bigint, e.import_mwh,"
        " e.flags, e.detail FROM events e JOIN devices d ON d.position = e.device"
        " JOIN entries n ON n.position = e.position WHERE d.name = %s AND e.kind = %s"
        " ORDER BY e.position",
        [name, Kind.SESSION.value],
    ):
        number = detail.get("1")
        if type(number) is not int or detail.get("0") not in (_BEGIN, _END):
            continue
        key = (device_id, number)
        session = sessions.setdefault(key, Session(device_id, number))
        dated = None if flags & NO_CREDIBLE_DATE else time
        # A charge made before the clock was known still has its energy.
        sound = not flags & ~Flag.UNDATED.value
        if detail["0"] == _BEGIN:
            session.began = dated
            if sound:
                began_mwh[key] = import_mwh
        else:
            session.end_sequence, session.ended = sequence, dated
            session.reason, session.tag = detail.get("3"), detail.get("4") or None
            if sound and began_mwh.get(key, import_mwh + 1) <= import_mwh:
                session.energy_mwh = import_mwh - began_mwh[key]
    return list(sessions.values())
