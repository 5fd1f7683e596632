"""Connections, and the rights of the services' role."""

from typing import TYPE_CHECKING, Any

import psycopg
from psycopg import sql

from . import rows

if TYPE_CHECKING:
    from psycopg_pool import ConnectionPool

Connection = psycopg.Connection[tuple[Any, ...]]

MIGRATION_LOCK = 0x6774696D_00000001
_READ_ONLY = ("migrations", "active_devices", "block_finality", "alerts")
_APPEND_ONLY = ("entries", "blocks", "seals", "evidence", "audits", *rows.TABLES.values())
_CHANGEABLE = (
    "chains",
    "quarantine",
    "refusals",
    "contacts",
    "patience",
    "raised",
    "announced",
    "bookmarks",
    "reviewed_points",
    "reviewed_spans",
    "broker_contact",
    "draws",
    "clearings",
    "trading_days",
    "suggestions",
    "ocpp_links",
    "ocpp_connectors",
    "ocpp_requests",
)
_OPTIONS: dict[str, Any] = {"autocommit": True, "connect_timeout": 10, "client_encoding": "UTF8"}


def connect(url: str) -> Connection:
    connection = psycopg.connect(url, **_OPTIONS)
    _configure(connection)
    return connection


def pool(url: str, most: int) -> "ConnectionPool[Connection]":
    from psycopg_pool import ConnectionPool

    return ConnectionPool(
        url,
        kwargs=_OPTIONS,
        min_size=1,
        max_size=most,
        open=False,
        timeout=5,
        reconnect_timeout=5,
        configure=_configure,
        check=ConnectionPool.check_connection,
    )


def _configure(connection: Connection) -> None:
    # A receipt promises that the record is on disk, whatever the server's default is.
    connection.execute(
        "SELECT set_config('TimeZone', 'UTC', false), set_config('synchronous_commit',"
        " replace(current_setting('synchronous_commit'), 'off', 'on'), false)"
    )


def grant_service(connection: Connection, role: str, password: str) -> None:
    """Make a login that can add to the ledger and cannot change it."""
    name = sql.Identifier(role)
    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [MIGRATION_LOCK])
        if not scalar(connection, "SELECT count(*) FROM pg_roles WHERE rolname = %s", role):
            verifier = connection.pgconn.encrypt_password(password.encode(), role.encode())
            connection.execute(
                sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}").format(name, verifier.decode())
            )
        for rights, tables in (
            ("SELECT", _READ_ONLY),
            ("SELECT, INSERT", _APPEND_ONLY),
            ("SELECT, INSERT, UPDATE, DELETE", _CHANGEABLE),
        ):
            connection.execute(
                sql.SQL("GRANT {} ON {} TO {}").format(sql.SQL(rights), identifiers(tables), name)
            )


def scalar(connection: Connection, query: str, *parameters: object) -> Any:
    """Return the first value of the first row, or None if there is no row."""
    row = connection.execute(query, parameters).fetchone()
    return None if row is None else row[0]


def identifiers(names: tuple[str, ...]) -> sql.Composable:
    return sql.SQL(", ").join(map(sql.Identifier, names))


def has_hypertable(connection: Connection) -> bool:
    if not scalar(connection, "SELECT count(*) FROM pg_extension WHERE extname = 'timescaledb'"):
        return False
    query = "SELECT count(*) FROM timescaledb_information.hypertables WHERE hypertable_name = %s"
    return bool(scalar(connection, query, "readings"))
