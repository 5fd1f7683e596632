"""Brings a database's schema up to date, by the scripts in `migrations`."""

import hashlib
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import NamedTuple

import psycopg
from psycopg.rows import dict_row

from ..errors import GtimeError
from . import schema
from .schema import Connection, scalar

_NAME = re.compile(r"(\d{3})_\w+\.sql")


class Migration(NamedTuple):
    number: int
    name: str
    script: bytes

    @property
    def checksum(self) -> str:
        """Lines of comment are left out, so that they can be kept true."""
        lines = (line.strip() for line in self.script.splitlines())
        code = b"\n".join(line for line in lines if line and not line.startswith(b"--"))
        return hashlib.sha256(code).hexdigest()


def known() -> list[Migration]:
    scripts = [path for path in (files(__package__) / "migrations").iterdir() if path.is_file()]
    return numbered({path.name: path.read_bytes() for path in scripts})


def numbered(scripts: Mapping[str, bytes]) -> list[Migration]:
    """Put scripts in order. One that is misnumbered would be skipped, so it is refused."""
    ordered = []
    for number, name in enumerate(sorted(name for name in scripts if name.endswith(".sql")), 1):
        match = _NAME.fullmatch(name)
        if match is None or int(match[1]) != number:
            raise GtimeError(f"The migration {name} should be number {number}. Reinstall GTIME.")
        ordered.append(Migration(number, name.removesuffix(".sql"), scripts[name]))
    return ordered


def migrate(connection: Connection) -> None:
    """Apply what is new, in one transaction. Needs the role that owns the schema."""
    migrations = known()
    with connection.transaction():
        connection.execute("SELECT pg_advisory_xact_lock(%s)", [schema.MIGRATION_LOCK])
        connection.execute(
            "CREATE TABLE IF NOT EXISTS migrations"
            " (number integer PRIMARY KEY, applied timestamptz NOT NULL DEFAULT now())"
        )
        done = _check_applied(connection, migrations)
        if done == len(migrations):
            return
        for migration in migrations[done:]:
            connection.execute(migration.script)
            connection.execute("INSERT INTO migrations (number) VALUES (%s)", [migration.number])
        connection.cursor().executemany(
            "UPDATE migrations SET name = %s, checksum = %s WHERE number = %s AND name IS NULL",
            [(migration.name, migration.checksum, migration.number) for migration in migrations],
        )
        if not schema.has_hypertable(connection):
            _use_timescaledb(connection)


def _check_applied(connection: Connection, migrations: list[Migration]) -> int:
    """Return how many the database has had, which must be the first of ours."""
    query = "SELECT * FROM migrations ORDER BY number"
    applied = connection.cursor(row_factory=dict_row).execute(query).fetchall()
    if len(applied) > len(migrations):
        raise GtimeError(
            f"The database has schema version {len(applied)}, and this GTIME knows "
            f"{len(migrations)}. Install a newer GTIME."
        )
    for row, ours in zip(applied, migrations, strict=False):
        # Before schema 10 only the number was kept.
        theirs = row["number"], row.get("name", ours.name), row.get("checksum", ours.checksum)
        if theirs != (ours.number, ours.name, ours.checksum):
            raise GtimeError(
                f"The database had the migration {theirs[1]} in another form than this GTIME's "
                f"{ours.name}. Use the GTIME that made it, or start on an empty database: "
                "that is refilled from the archive."
            )
    return len(applied)


def _use_timescaledb(connection: Connection) -> None:
    """One schema serves plain PostgreSQL too; there `readings` stays an ordinary table."""
    try:
        with connection.transaction():
            query = "SELECT count(*) FROM pg_settings WHERE name ^@ 'timescaledb.'"
            if scalar(connection, query):  # Only a server that has loaded the library has any.
                connection.execute("CREATE EXTENSION IF NOT EXISTS timescaledb")
                connection.execute(
                    "SELECT create_hypertable('readings', 'time',"
                    " create_default_indexes => false, migrate_data => true)"
                )
    except psycopg.errors.InsufficientPrivilege:
        raise GtimeError(
            "This role may not install TimescaleDB. As a superuser, run "
            "CREATE EXTENSION timescaledb in the database, then start again."
        ) from None
