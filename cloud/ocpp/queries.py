"""SQL for the stations' connections and states, and for finding filings by their content."""

from ..ledger.database_history import DatabaseHistory
from ..ledger.schema import Connection, scalar
from ..metering.rules import transactions
from ..metering.rules.transactions import TransactionLog
from ..records.filings.ocpp import Stray

HEARTBEAT_S = 300


_ONLINE = f"link IS NOT NULL AND heard > now() - interval '{2 * HEARTBEAT_S} s'"


def logins(connection: Connection, names: list[str]) -> dict[str, int]:
    """Return which password holds, for each of these stations that is in service."""
    return dict(
        connection.execute(
            "SELECT subject, (body ->> 'login')::int FROM (SELECT DISTINCT ON (subject) * FROM"
            " filings WHERE type = 'station' AND subject = ANY(%s) ORDER BY subject, position DESC"
            ") s WHERE body -> 'revoked' = 'false'",
            [names],
        )
    )


def note_link(connection: Connection, station: str, version: str, link: str) -> None:
    connection.execute(
        "INSERT INTO ocpp_links VALUES (%s, %s, %s, now()) ON CONFLICT (station) DO UPDATE"
        " SET version = excluded.version, link = excluded.link, heard = now()",
        [station, version, link],
    )


def forget_link(connection: Connection, station: str, link: str) -> None:
    query = "UPDATE ocpp_links SET link = NULL WHERE station = %s AND link = %s"
    connection.execute(query, [station, link])


def is_online(connection: Connection, name: str) -> bool:
    return bool(scalar(connection, f"SELECT {_ONLINE} FROM ocpp_links WHERE station = %s", name))


def note_heard(connection: Connection, station: str) -> None:
    connection.execute("UPDATE ocpp_links SET heard = now() WHERE station = %s", [station])


def links(connection: Connection) -> dict[str, tuple[str, bool]]:
    """Return each station's version of OCPP, and whether it is online."""
    selected = connection.execute(f"SELECT station, version, {_ONLINE} FROM ocpp_links")
    return {station: (version, online) for station, version, online in selected}


def note_status(connection: Connection, point: str, status: str, since_s: int | None) -> None:
    """One that is older than the last is ignored."""
    connection.execute(
        "INSERT INTO ocpp_connectors (point, status, since_s) VALUES (%s, %s, %s)"
        " ON CONFLICT (point) DO UPDATE SET status = excluded.status, since_s = excluded.since_s"
        " WHERE (ocpp_connectors.since_s > excluded.since_s) IS NOT TRUE",
        [point, status, since_s],
    )


def statuses(connection: Connection) -> dict[str, str | None]:
    return dict(connection.execute("SELECT point, status FROM ocpp_connectors"))


def available_since_s(connection: Connection, point: str) -> int | None:
    query = "SELECT since_s FROM ocpp_connectors WHERE point = %s AND status = 'Available'"
    since_s: int | None = scalar(connection, query, point)
    return since_s


def doubt_reservation(connection: Connection, point: str) -> None:
    query = "UPDATE ocpp_connectors SET reservation = -abs(reservation) WHERE point = %s"
    connection.execute(query, [point])


def device_at(connection: Connection, point: str) -> str | None:
    query = "SELECT name FROM active_devices WHERE points @> ARRAY[%s]"
    name: str | None = scalar(connection, query, point)
    return name


def named(history: DatabaseHistory, station: str, name: str | None) -> TransactionLog | None:
    """Return the last transaction that a station called so."""
    query = (
        "SELECT max(position) FROM filings WHERE type = 'transaction'"
        " AND body ->> 'station' = %s AND body ->> 'name' = %s AND position < %s"
    )
    position = scalar(history.connection, query, station, name, history.before)
    return transactions.at(history, position)


def filed_with(connection: Connection, digest: str) -> tuple[str, str] | None:
    """Return the type and subject under which a message was entered, if it was."""
    row = connection.execute(
        "SELECT type, subject FROM filings WHERE type IN ('transaction report', 'stray message')"
        " AND body ->> 'digest' = %s",
        [digest],
    ).fetchone()
    return None if row is None else (row[0], row[1])


def stray_counts(connection: Connection) -> dict[str, int]:
    query = "SELECT subject, count(*) FROM filings WHERE type = 'stray message' GROUP BY 1"
    return dict(connection.execute(query))


def stray_tag(connection: Connection, station: str, name: str | None) -> str | None:
    """Return the last card that a stray message gave for a transaction."""
    query = (
        "SELECT body ->> 'tag' FROM filings WHERE type = %s AND subject = %s"
        " AND body ->> 'name' = %s AND body ->> 'tag' IS NOT NULL ORDER BY position DESC LIMIT 1"
    )
    digest: str | None = scalar(connection, query, Stray.TYPE, station, name)
    return digest


def has_card_in(connection: Connection, account: str | None, group: str) -> bool:
    query = (
        "SELECT EXISTS (SELECT FROM filings t WHERE type = 'tag' AND body ->> 'account' = %s"
        " AND body ->> 'group' = %s AND body -> 'blocked' = 'false' AND NOT EXISTS (SELECT FROM"
        " filings WHERE type = 'tag' AND subject = t.subject AND position > t.position))"
    )
    return bool(scalar(connection, query, account, group))
