"""Charging sessions, from the records at their two ends."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...ledger import corrections, rows
from ...ledger.database_history import DatabaseHistory
from ...ledger.history import History, SessionRecord
from ...ledger.plausibility import NO_CREDIBLE_DATE
from ...records.filings import FOREVER
from ...records.record import Kind
from ..rules import sessions
from ..rules.session import Session


@dataclass
class ChargerSession:
    device_id: str | None
    begin_sequence: int | None
    """Both are None for another maker's charger."""
    start: int | None = None
    """Unix seconds; None where the charger did not know the time."""
    end_sequence: int | None = None
    end: int | None = None
    energy_mwh: int | None = None
    """None while the session is open, or if its records cannot be billed on."""
    reason: str | None = None
    tag: str | None = None


def sessions_of(history: DatabaseHistory, name: str) -> list[ChargerSession]:
    """List the sessions of every device that has had this name, oldest first."""
    listed: dict[tuple[str, int], ChargerSession] = {}
    began_mwh: dict[tuple[str, int], int] = {}
    began: dict[int, ChargerSession] = {}
    points = set()
    for device_id, sequence, *row in history.connection.execute(
        "SELECT encode(d.id, 'hex'), n.sequence, e.* FROM events e"
        " JOIN devices d ON d.position = e.device JOIN entries n ON n.position = e.position"
        " WHERE d.name = %s AND e.kind = %s ORDER BY e.position",
        [name, Kind.SESSION.value],
    ):
        signed = SessionRecord.of(rows.Event(*row), revoked=False)
        if signed.edge.number is None or not (signed.edge.begins or signed.edge.ends):
            continue
        key = (device_id, signed.edge.number)
        session = listed.setdefault(key, ChargerSession(*key))
        dated = None if signed.flags & NO_CREDIBLE_DATE else signed.time
        sound = sessions.is_sound(signed.flags)
        if signed.edge.begins:
            session.start, began[signed.position] = dated, session
            points.add(rows.Event(*row).point)
            if sound:
                began_mwh[key] = signed.import_mwh
            continue
        session.end_sequence, session.end = sequence, dated
        session.reason, session.tag = signed.edge.reason, signed.edge.tag
        if sound and key in began_mwh and began_mwh[key] <= signed.import_mwh:
            session.energy_mwh = signed.import_mwh - began_mwh[key]
    for point in () if corrections.is_first_edition(history) else points:
        for counted in sessions.of_point(history, point, 0, FOREVER):
            if counted.position in began:
                began[counted.position].energy_mwh = _energy_mwh(counted)
    return list(listed.values())


def reported_sessions(history: History, points: Sequence[str]) -> list[ChargerSession]:
    """List those of OCPP connectors, oldest first."""
    reported = [
        session for point in points for session in sessions.of_point(history, point, 0, FOREVER)
    ]
    return [
        ChargerSession(
            None,
            None,
            start=session.start,
            end=session.marks[-1].time if session.ended else None,
            energy_mwh=_energy_mwh(session),
            reason="ended" if session.ended else None,
        )
        for session in sorted(reported, key=lambda session: session.start)
    ]


def _energy_mwh(session: Session) -> int | None:
    return session.mwh if session.ended and session.source else None
