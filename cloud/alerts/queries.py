"""What needs the operator's attention. The view `alerts` defines it."""

from collections.abc import Mapping
from typing import cast

from psycopg.rows import dict_row
from typing_extensions import TypedDict

from ..ledger.replay import Report
from ..ledger.rows import moment
from ..ledger.schema import Connection, scalar
from ..records.filings import FOREVER

NAMES = (
    "silent_device",
    "stalled_chain",
    "failed_audit",
    "broker_unreachable",
    "unbillable_readings",
    "register_step",
    "unbilled_sessions",
)


class Alert(TypedDict):
    name: str
    subject: str
    since: int
    detail: str


class Quarantined(TypedDict):
    time: int
    sender: str
    reason: str
    detail: str


def firing(connection: Connection) -> list[Alert]:
    query = (
        "SELECT name, subject, extract(epoch FROM since)::bigint AS since, detail"
        " FROM alerts ORDER BY name, subject"
    )
    return cast(list[Alert], connection.cursor(row_factory=dict_row).execute(query).fetchall())


def latest_quarantined(connection: Connection, limit: int) -> list[Quarantined]:
    query = (
        "SELECT extract(epoch FROM received)::bigint AS time, sender, reason, detail"
        " FROM quarantine ORDER BY id DESC LIMIT %s"
    )
    latest = connection.cursor(row_factory=dict_row).execute(query, [limit])
    return cast(list[Quarantined], latest.fetchall())


def set_raised(connection: Connection, name: str, details: Mapping[str, str]) -> None:
    """Make these, by subject, the only alerts of that name."""
    query = "DELETE FROM raised WHERE name = %s AND subject <> ALL(%s)"
    connection.execute(query, [name, list(details)])
    for subject, detail in details.items():
        set_one(connection, name, subject, detail)


def set_one(
    connection: Connection, name: str, subject: str, detail: str | None, until: int = FOREVER
) -> None:
    """Raise an alert, which ends by itself at a time. Without a detail, end it now."""
    if detail is None:
        connection.execute("DELETE FROM raised WHERE (name, subject) = (%s, %s)", [name, subject])
        return
    connection.execute(
        "INSERT INTO raised (name, subject, detail, until) VALUES (%s, %s, %s, %s)"
        " ON CONFLICT (name, subject) DO UPDATE"
        " SET detail = excluded.detail, until = excluded.until,"
        " since = CASE WHEN raised.until > now() THEN raised.since ELSE now() END",
        [name, subject, detail, moment(until)],
    )


def note_broker(connection: Connection, silent_s: float | None) -> None:
    """Say how long ago a subscribed ingestor heard from the broker. None: it is being stopped."""
    if silent_s is None:
        connection.execute("DELETE FROM broker_contact")
        return
    connection.execute(
        "INSERT INTO broker_contact (heard) VALUES (now() - %s * interval '1 s') ON CONFLICT"
        " (only_row) DO UPDATE SET heard = greatest(excluded.heard, broker_contact.heard)",
        [silent_s],
    )


def is_broker_unreachable(connection: Connection) -> bool:
    return bool(scalar(connection, "SELECT true FROM alerts WHERE name = 'broker_unreachable'"))


def set_patience(connection: Connection, alert: str, seconds: int) -> None:
    connection.execute("UPDATE patience SET seconds = %s WHERE alert = %s", [seconds, alert])


def note_audit(connection: Connection, report: Report) -> None:
    first = report.problems[0].replace("\0", "") if report.problems else None
    connection.execute(
        "INSERT INTO audits (problems, first) VALUES (%s, %s)",
        [len(report.problems) + report.more_problems, first],
    )


def last_audit_s(connection: Connection) -> int | None:
    time: int | None = scalar(
        connection, "SELECT extract(epoch FROM max(time))::bigint FROM audits"
    )
    return time
