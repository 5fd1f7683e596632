"""Enters OCPP stations in the ledger, and checks their logins."""

import hmac
import re
from collections.abc import Sequence
from dataclasses import replace

from ..accounts.credentials import Credentials
from ..errors import InputError
from ..inputs import names
from ..ledger.history import History
from ..ledger.store import Writer
from ..metering.rules import transactions
from ..records.filings.ocpp import Connector, Station
from ..records.record import MAX_POINT_BYTES
from . import queries, recording

ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9*_=+|@.-]{0,31}")
"""OCPP's identifier string, less the colon that HTTP Basic cannot carry."""


def add(writer: Writer, name: str, connectors: int, meter_keys: Sequence[bytes]) -> Station:
    if not ID.fullmatch(name):
        raise InputError(
            f"{name[:80]!a} is no charger id. Use up to 32 letters, digits and *_=+|@.-, "
            "starting with a letter or digit."
        )
    if len(meter_keys) not in (0, 1, connectors):
        raise InputError(f"Give --meter-key once, or once for each of {connectors} connectors.")
    old = writer.history().latest(Station, name)
    if old and not old.revoked:
        raise InputError(f"There is already a station {name!r}. To change it, revoke it first.")
    points = [name] if connectors == 1 else [f"{name}/{n + 1}" for n in range(connectors)]
    for point in points:
        names.check("point", point, MAX_POINT_BYTES)
        if device := queries.device_at(writer.connection, point):
            raise InputError(f"The point {point!r} is metered by {device!r}. Choose another id.")
        writer.file(Connector(time=0, subject=point, station=name))
    keys = list(meter_keys) * (connectors if len(meter_keys) == 1 else 1)
    login = old.login + 1 if old else 1
    new = Station(time=0, subject=name, points=points, meter_keys=keys, login=login, revoked=False)
    writer.file(new)
    return new


def active(history: History, name: str) -> Station | None:
    station = history.latest(Station, name) if ID.fullmatch(name) else None
    return station if station and not station.revoked else None


def require(history: History, name: str) -> Station:
    if station := active(history, name):
        return station
    raise InputError(f"There is no station {name[:80]!r} in service. See `gtime ocpp list`.")


def of_point(history: History, point: str) -> Station:
    connector = history.latest(Connector, point)
    station = active(history, connector.station) if connector else None
    if station is None or point not in station.points:
        raise InputError(f"There is no connector {point[:80]!r}. See `gtime ocpp list`.")
    return station


def replace_password(writer: Writer, name: str) -> Station:
    old = require(writer.history(), name)
    new = replace(old, login=old.login + 1)
    writer.file(new)
    return new


def revoke(writer: Writer, name: str) -> None:
    station = require(writer.history(), name)
    writer.file(replace(station, revoked=True))
    for point in station.points:
        if running := transactions.running(writer.history(), point):
            recording.abandon(writer, running, writer.now_s)


def password(credentials: Credentials, station: Station) -> str:
    return credentials.station_password(station.subject, station.login)


def admits(credentials: Credentials, station: Station, offered: bytes) -> bool:
    """OCPP 1.6 sets the key in hexadecimal, and chargers differ on whether they decode it."""
    right = password(credentials, station)
    forms = (right.encode(), right.upper().encode(), bytes.fromhex(right))
    return any(hmac.compare_digest(offered, form) for form in forms)
