"""Sends a command to a device, until its signed answer is in the ledger or the command expires."""

import time
from collections.abc import Sequence

from paho.mqtt.client import Client

from ..errors import GtimeError
from ..ledger import tables
from ..ledger.rows import Device
from ..ledger.schema import Connection, scalar
from ..records import downlink, topics
from ..records.record import Event, Kind

_REPEAT_EVERY_S = 2
_ANSWER_GRACE_S = 3


def send(
    connection: Connection,
    client: Client,
    device: Device,
    link_key: bytes,
    number: int,
    name: str,
    arguments: Sequence[object],
    valid_s: int,
) -> None:
    """Return once the device has signed that it obeyed."""
    since = tables.count_entries(connection)
    message = downlink.command(link_key, number, int(time.time()) + valid_s, name, arguments)
    repeat_at = began = time.monotonic()
    while time.monotonic() < began + valid_s + _ANSWER_GRACE_S:
        if repeat_at <= time.monotonic() < began + valid_s:
            repeat_at += _REPEAT_EVERY_S
            client.publish(topics.of_device(device.id, topics.DOWN), message, qos=1)
        time.sleep(0.1)
        answer = outcome(connection, device, Event.COMMAND_ANSWERED, number, since)
        if answer == "done":
            return
        if answer is not None:
            raise GtimeError(f"{device.name!r} did not obey: {answer!a}.")
    raise GtimeError(
        f"{device.name!r} has not answered, and the command has now expired. "
        "It may or may not have obeyed: assume either until it is heard from."
    )


def outcome(
    connection: Connection, device: Device, event: Event, number: int, since: int
) -> str | None:
    """Return what the device has signed about a numbered request, from a position on."""
    answer: str | None = scalar(
        connection,
        "SELECT detail ->> '2' FROM events WHERE device = %s AND kind = %s AND position >= %s"
        " AND detail -> '0' = to_jsonb(%s) AND detail -> '1' = to_jsonb(%s)",
        *(device.position, Kind.EVENT.value, since, event.value, number),
    )
    return answer
