"""Stations, cards, and remote starts and stops."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Literal

from annotated_types import Interval

from ..accounts.rights import OPERATORS
from ..accounts.scope import Operation, Scope
from ..errors import GtimeError, InputError
from ..metering.rules import points, transactions
from ..ocmf import keys
from ..records.filings.ocpp import Station
from . import queries, requests, stations, tags


@dataclass(frozen=True)
class StationLogin:
    station: str
    path: str
    password: str
    points: list[str]


@dataclass(frozen=True)
class ConnectorState:
    station: str
    point: str
    state: Literal["online", "offline", "revoked"]
    version: str | None
    status: str | None
    in_transaction: bool
    stray_messages: int


class AddStation(Operation[StationLogin], roles=OPERATORS):
    id: str
    connectors: Annotated[int, Interval(ge=1, le=64)] = 1
    meter_key: Sequence[str] = ()

    def run(self, scope: Scope) -> StationLogin:
        meter_keys = list(map(keys.parse, self.meter_key))
        with scope.filing() as writer:
            station = stations.add(writer, self.id, self.connectors, meter_keys)
        return _login(scope, station)


class ReplacePassword(Operation[StationLogin], roles=OPERATORS):
    id: str

    def run(self, scope: Scope) -> StationLogin:
        with scope.filing() as writer:
            station = stations.replace_password(writer, self.id)
        return _login(scope, station)


class RevokeStation(Operation[None], roles=OPERATORS):
    id: str

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            stations.revoke(writer, self.id)


class ListConnectors(Operation[list[ConnectorState]], roles=OPERATORS):
    def run(self, scope: Scope) -> list[ConnectorState]:
        history, connection = scope.history, scope.connection
        links, statuses = queries.links(connection), queries.statuses(connection)
        strays = queries.stray_counts(connection)
        connectors = []
        for station in history.current(Station):
            version, online = links.get(station.subject, (None, False))
            state: Literal["online", "offline"] = "online" if online else "offline"
            connectors += [
                ConnectorState(
                    station=station.subject,
                    point=point,
                    state="revoked" if station.revoked else state,
                    version=version,
                    status=statuses.get(point),
                    in_transaction=transactions.running(history, point) is not None,
                    stray_messages=strays.get(station.subject, 0),
                )
                for point in station.points
            ]
        return connectors


class RemoteStart(Operation[str], roles=OPERATORS):
    """Returns the charger's answer, once it has accepted."""

    point: str
    account: str | None = None
    """Who pays; by default who has booked it, else its owner."""

    def run(self, scope: Scope) -> str:
        _require_online(scope, self.point)
        request = requests.remote_start(scope.connection, self.point, self._payer(scope))
        return _await(scope, self.point, request)

    def _payer(self, scope: Scope) -> str:
        history, point, now_s = scope.history, self.point, scope.now_s
        if self.account:
            scope.home.accounts().require(self.account)
        if held := tags.booking(history, point, now_s):
            if self.account not in (None, held.filing.account):
                raise InputError(f"{point!r} is booked by {held.filing.account!r}.")
            return held.filing.account
        return self.account or points.owner(history, point, now_s, now_s + 1) or ""


class RemoteStop(Operation[str], roles=OPERATORS):
    point: str

    def run(self, scope: Scope) -> str:
        _require_online(scope, self.point)
        return _await(scope, self.point, requests.remote_stop(scope.connection, self.point))


class AddTag(Operation[None], roles=OPERATORS):
    tag: str
    account: str
    group: str | None = None
    """None keeps the one that the account's card has."""

    def run(self, scope: Scope) -> None:
        with scope.filing() as writer:
            scope.home.accounts().require(self.account)
            tags.add(writer, scope.home.credentials(), self.tag, self.account, self.group)


class BlockTag(Operation[str], roles=OPERATORS):
    """Returns whose it was."""

    tag: str
    account: str | None = None

    def run(self, scope: Scope) -> str:
        with scope.filing() as writer:
            return tags.block(writer, scope.home.credentials(), self.tag, self.account)


def _login(scope: Scope, station: Station) -> StationLogin:
    password = stations.password(scope.home.credentials(), station)
    return StationLogin(station.subject, f"/ocpp/{station.subject}", password, station.points)


def _require_online(scope: Scope, point: str) -> None:
    name = stations.of_point(scope.writable.history(), point).subject
    if not queries.is_online(scope.connection, name):
        raise GtimeError(f"The station {name!r} is not connected. See `gtime ocpp list`.")


def _await(scope: Scope, point: str, request: int) -> str:
    answer = requests.wait(scope.connection, request)
    if answer != requests.ACCEPTED:
        raise GtimeError(f"{point!r} did not do it: {answer}. See `gtime ocpp list`.")
    return answer
