"""Remote starts and stops, queued in the database for the process that holds the connection."""

import time
from typing import NamedTuple

from ..errors import GtimeError
from ..ledger.schema import Connection, scalar

ACCEPTED = "Accepted"
VALID_S = 30
"""An older request is never sent: the vehicle may be another by then."""

_POLL_S = 0.1


class Request(NamedTuple):
    id: int
    point: str
    action: str
    account: str | None


def remote_start(connection: Connection, point: str, account: str) -> int:
    """Queue a start for an account, whose right to it the caller has checked. Return its id."""
    return _queue(connection, point, "start", account)


def remote_stop(connection: Connection, point: str) -> int:
    return _queue(connection, point, "stop", None)


def answer(connection: Connection, request: int) -> str | None:
    said: str | None = scalar(connection, "SELECT answer FROM ocpp_requests WHERE id = %s", request)
    return said


def wait(connection: Connection, request: int) -> str:
    deadline = time.monotonic() + 2 * VALID_S
    while (said := answer(connection, request)) is None:
        if time.monotonic() > deadline:
            raise GtimeError("The charger did not answer. See `gtime ocpp list`.")
        time.sleep(_POLL_S)
    return said


def waiting(connection: Connection, points: list[str]) -> list[Request]:
    selected = connection.execute(
        "SELECT id, point, action, account FROM ocpp_requests WHERE NOT taken AND point = ANY(%s)"
        " AND made > now() - %s * interval '1 s' ORDER BY id",
        [points, VALID_S],
    )
    return list(map(Request._make, selected))


def take(connection: Connection, request: int) -> bool:
    """Return True to one caller only, so that nothing is sent twice."""
    query = (
        "UPDATE ocpp_requests SET taken = true WHERE id = %s AND NOT taken"
        " AND made > now() - %s * interval '1 s' RETURNING true"
    )
    return bool(scalar(connection, query, request, VALID_S))


def settle(connection: Connection, request: int, outcome: str) -> None:
    connection.execute("UPDATE ocpp_requests SET answer = %s WHERE id = %s", [outcome, request])


def _queue(connection: Connection, point: str, action: str, account: str | None) -> int:
    connection.execute("DELETE FROM ocpp_requests WHERE made < now() - interval '1 hour'")
    query = "INSERT INTO ocpp_requests (point, action, account) VALUES (%s, %s, %s) RETURNING id"
    return int(scalar(connection, query, point, action, account))
