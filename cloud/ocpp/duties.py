"""What is owed to connected chargers: profiles, reservations, and remote starts and stops."""

from collections import defaultdict
from dataclasses import dataclass, field

from ..ledger.history import Filed
from ..ledger.rows import moment
from ..ledger.store import Ledger
from ..records.filings.charging import Booking, Reply, Schedule
from . import recording, requests, tags
from .requests import Request

_LATEST_SCHEDULES = """
SELECT point, s.position, EXISTS (
    SELECT FROM filings WHERE type = 'reply' AND subject = point AND position > s.position
        AND body -> 'number' = s.body -> 'number')
FROM unnest(%s::text[]) point, LATERAL (
    SELECT position, body FROM filings WHERE type = 'schedule' AND subject = point
    ORDER BY position DESC LIMIT 1) s
"""


@dataclass
class Duties:
    """Of one connector."""

    schedule: int | None = None
    """The position of the latest."""
    replied: bool = False
    booking: Filed[Booking] | None = None
    reservation: int | None = None
    """The id that the charger was last given; negative if it may no longer hold it."""
    requests: list[Request] = field(default_factory=list)

    @property
    def wanted_reservation(self) -> int | None:
        return recording.number(self.booking.position) if self.booking else None


def survey(ledger: Ledger, points: list[str]) -> dict[str, Duties]:
    """Ask about all connectors together."""
    connection, now = ledger.connection, int(ledger.now())
    owed: dict[str, Duties] = defaultdict(Duties)
    for point, position, replied in connection.execute(_LATEST_SCHEDULES, [points]):
        owed[point].schedule, owed[point].replied = position, replied
    for (point,) in connection.execute(
        "SELECT DISTINCT subject FROM filings WHERE type = 'booking' AND subject = ANY(%s)"
        " AND until > %s AND since <= %s",
        [points, moment(now), moment(now + tags.HOLD_BEFORE_S)],
    ):
        owed[point].booking = tags.booking(ledger.history(), point, now)
    for point, reservation in connection.execute(
        "SELECT point, reservation FROM ocpp_connectors WHERE reservation IS NOT NULL"
    ):
        owed[point].reservation = reservation
    for request in requests.waiting(connection, points):
        owed[request.point].requests.append(request)
    return owed


def file_reply(ledger: Ledger, schedule: Schedule, accepted: bool) -> None:
    with ledger.filing() as writer:
        old = writer.history().latest(Reply, schedule.subject)
        if old is None or (old.number, old.accepted) != (schedule.number, accepted):
            writer.file(
                Reply(time=0, subject=schedule.subject, number=schedule.number, accepted=accepted)
            )


def note_reservation(ledger: Ledger, point: str, reservation: int | None) -> None:
    ledger.connection.execute(
        "INSERT INTO ocpp_connectors (point, reservation) VALUES (%s, %s)"
        " ON CONFLICT (point) DO UPDATE SET reservation = excluded.reservation",
        [point, reservation],
    )
