"""Enters OCPP stations in the ledger, and says how they are doing."""

import hmac
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...errors import InputError
from ...fleet.credentials import Credentials
from ...inputs import names
from ...ledger.filings import Past
from ...ledger.schema import Connection, scalar
from ...ledger.store import Writer
from ...records.filings.ocpp import Connector, Station
from ...records.record import MAX_POINT_BYTES
from . import recording, transactions

HEARTBEAT_S = 300

ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9*_=+|@.-]{0,31}")
"""OCPP's identifier string, less the colon that HTTP Basic cannot carry."""

_ONLINE = f"link IS NOT NULL AND heard > now() - interval '{2 * HEARTBEAT_S} s'"


def add(writer: Writer, name: str, connectors: int, meter_keys: Sequence[bytes]) -> Station:
    if not ID.fullmatch(name):
        raise InputError(
            f"{name[:80]!a} is no charger id. Use up to 32 letters, digits and *_=+|@.-, "
            "starting with a letter or digit."
        )
    if len(meter_keys) not in (0, 1, connectors):
        raise InputError(f"Give --meter-key once, or once for each of {connectors} connectors.")
    old = writer.past().latest(Station, name)
    if old and not old.revoked:
        raise InputError(f"There is already a station {name!r}. To change it, revoke it first.")
    points = [name] if connectors == 1 else [f"{name}/{n + 1}" for n in range(connectors)]
    for point in points:
        names.check("point", point, MAX_POINT_BYTES)
        query = "SELECT name FROM active_devices WHERE points @> ARRAY[%s]"
        if device := scalar(writer.connection, query, point):
            raise InputError(f"The point {point!r} is metered by {device!r}. Choose another id.")
        writer.file(Connector(time=0, subject=point, station=name))
    keys = list(meter_keys) * (connectors if len(meter_keys) == 1 else 1)
    login = old.login + 1 if old else 1
    new = Station(time=0, subject=name, points=points, meter_keys=keys, login=login, revoked=False)
    writer.file(new)
    return new


def active(past: Past, name: str) -> Station | None:
    found = past.latest(Station, name) if ID.fullmatch(name) else None
    return found if found and not found.revoked else None


def require(past: Past, name: str) -> Station:
    if found := active(past, name):
        return found
    raise InputError(f"There is no station {name[:80]!r} in service. See `gtime ocpp list`.")


def of_point(past: Past, point: str) -> Station:
    connector = past.latest(Connector, point)
    station = active(past, connector.station) if connector else None
    if station is None or point not in station.points:
        raise InputError(f"There is no connector {point[:80]!r}. See `gtime ocpp list`.")
    return station


def replace_password(writer: Writer, name: str) -> Station:
    old = require(writer.past(), name)
    new = replace(old, login=old.login + 1)
    writer.file(new)
    return new


def revoke(writer: Writer, name: str) -> None:
    station = require(writer.past(), name)
    writer.file(replace(station, revoked=True))
    for point in station.points:
        if running := transactions.running(writer.past(), point):
            recording.abandon(writer, running, writer.now_s)


def password(credentials: Credentials, station: Station) -> str:
    return credentials.station_password(station.subject, station.login)


def admits(credentials: Credentials, station: Station, offered: bytes) -> bool:
    """OCPP 1.6 sets the key in hexadecimal, and chargers differ on whether they decode it."""
    right = password(credentials, station)
    forms = (right.encode(), right.upper().encode(), bytes.fromhex(right))
    return any(hmac.compare_digest(offered, form) for form in forms)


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


def describe(past: Past) -> list[dict[str, Any]]:
    execute = past.connection.execute
    links = {
        name: rest for name, *rest in execute(f"SELECT station, version, {_ONLINE} FROM ocpp_links")
    }
    statuses: dict[str, str | None] = dict(execute("SELECT point, status FROM ocpp_connectors"))
    strays: dict[str, int] = dict(
        execute("SELECT subject, count(*) FROM filings WHERE type = 'stray message' GROUP BY 1")
    )
    rows = []
    for station in past.current(Station):
        version, online = links.get(station.subject, (None, False))
        state = "revoked" if station.revoked else "online" if online else "offline"
        rows += [
            {
                "station": station.subject,
                "point": point,
                "state": state,
                "version": version,
                "status": statuses.get(point),
                "in_transaction": transactions.running(past, point) is not None,
                "stray_messages": strays.get(station.subject, 0),
            }
            for point in station.points
        ]
    return rows
