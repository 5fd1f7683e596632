"""The role that may read the schema `report`, and none of the tables behind it."""

import psycopg
from psycopg import sql

from ..errors import GtimeError, InputError
from ..ledger.schema import Connection, scalar

_SETTINGS = {"statement_timeout": "30s", "jit": "off"}
_GRANTS = (
    "GRANT USAGE ON SCHEMA report TO {}",
    "GRANT SELECT ON ALL TABLES IN SCHEMA report TO {}",
    "ALTER DEFAULT PRIVILEGES IN SCHEMA report GRANT SELECT ON TABLES TO {}",
)
_TABLE_WITHIN_REACH = """
    SELECT min(relname::text) FROM pg_class, pg_roles r
    WHERE relnamespace = (SELECT relnamespace FROM pg_class WHERE oid = 'entries'::regclass)
    AND relowner = (SELECT relowner FROM pg_class WHERE oid = 'entries'::regclass)
    AND relkind = 'r' AND pg_has_role(%s, r.oid, 'MEMBER') AND (
        has_any_column_privilege(r.oid, pg_class.oid, 'SELECT, INSERT, UPDATE')
        OR has_table_privilege(r.oid, pg_class.oid, 'DELETE, TRUNCATE'))
"""


def create(connection: Connection, role: str, password: str) -> None:
    """Make the login if there is none, and admit it."""
    name = sql.Identifier(role)
    if not _exists(connection, role):
        verifier = connection.pgconn.encrypt_password(password.encode(), role.encode()).decode()
        try:
            with connection.transaction():
                connection.execute(
                    sql.SQL("CREATE ROLE {} LOGIN PASSWORD {}").format(name, verifier)
                )
                for setting, value in _SETTINGS.items():
                    connection.execute(
                        sql.SQL("ALTER ROLE {} SET {} = {}").format(name, sql.SQL(setting), value)
                    )
        except psycopg.errors.InsufficientPrivilege:
            raise GtimeError(
                "The database's owner may not create a role for Grafana. "
                "Have a login made without any rights, and name it with --role."
            ) from None
    admit(connection, role)


def admit(connection: Connection, role: str) -> None:
    """Let a role read every report, also those that later versions add."""
    if not _exists(connection, role):
        raise InputError(f"The database has no role {role!r}. Create it, or leave out --role.")
    if table := scalar(connection, _TABLE_WITHIN_REACH, role):
        raise InputError(
            f"The role {role!r} has rights on the table {table}, and Grafana's viewers can run "
            "any SQL. Revoke its rights on GTIME's tables, or use another role."
        )
    with connection.transaction():
        for grant in _GRANTS:
            connection.execute(sql.SQL(grant).format(sql.Identifier(role)))


def _exists(connection: Connection, role: str) -> bool:
    return bool(scalar(connection, "SELECT count(*) FROM pg_roles WHERE rolname = %s::text", role))
