"""What needs the operator's attention. The view `alerts` defines it."""

from collections.abc import Mapping
from typing import cast

from psycopg.rows import dict_row
from typing_extensions import TypedDict

from ..ledger.replay import Report
from ..ledger.schema import Connection, scalar

NAMES = ("silent_device", "stalled_chain", "failed_audit")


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
        connection.execute(
            "INSERT INTO raised (name, subject, detail) VALUES (%s, %s, %s)"
            " ON CONFLICT (name, subject) DO UPDATE SET detail = excluded.detail",
            [name, subject, detail],
        )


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
