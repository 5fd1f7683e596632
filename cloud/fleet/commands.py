"""Sends a command to a device, until its signed answer is in the ledger or the command expires."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from paho.mqtt.client import Client

from ..errors import GtimeError
from ..ledger import tables
from ..ledger.rows import Device
from ..ledger.schema import Connection
from ..records import downlink, envelope, events, record, topics
from ..records.events import Outcome
from ..records.record import Event, Kind, Record

_REPEAT_EVERY_S = 2
_ANSWER_GRACE_S = 3
_POLL_S = 0.1
_QUESTION_VALID_S = 3_600  # It changes nothing, so a clock that is off need not stop it.


@dataclass(frozen=True)
class Order:
    link_key: bytes
    number: int
    name: str
    arguments: Sequence[object] = ()


def send(
    connection: Connection, client: Client, device: Device, order: Order, valid_s: int
) -> None:
    """Return once the device has signed that it obeyed."""
    answer = _exchange(connection, client, device, order, valid_s, valid_s + _ANSWER_GRACE_S)
    if answer is None:
        raise GtimeError(
            f"{device.name!r} has not answered, and the command has now expired. "
            "It may or may not have obeyed: assume either until it is heard from."
        )
    if not answer.is_done:
        raise GtimeError(f"{device.name!r} did not obey: {answer.said!a}.")


def ask(
    connection: Connection,
    client: Client,
    device: Device,
    question: Order,
    patience_s: int,
    attend: Callable[[], None] | None = None,
) -> object:
    """Return what the device has signed as its answer. `attend` passes the time meanwhile."""
    answer = _exchange(connection, client, device, question, _QUESTION_VALID_S, patience_s, attend)
    if answer is None:
        raise GtimeError(
            f"{device.name!r} has not answered in {patience_s} s. "
            "It must be online, and have had the time from its time server."
        )
    if answer.said == "unknown command":
        raise GtimeError(f"{device.name!r} has older firmware. Run `gtime update` for it first.")
    if not answer.is_done:
        raise GtimeError(f"{device.name!r} did not answer: {answer.said!a}.")
    return answer.result


def outcome(
    connection: Connection, device: Device, event: Event, number: int, since: int
) -> Outcome | None:
    """Return what the device has signed about a numbered request, from a position on."""
    row = connection.execute(
        "SELECT body FROM entries WHERE position = (SELECT min(position) FROM events"
        " WHERE device = %s AND kind = %s AND position >= %s"
        " AND detail -> '0' = to_jsonb(%s) AND detail -> '1' = to_jsonb(%s))",
        [device.position, Kind.EVENT.value, since, event.value, number],
    ).fetchone()
    signed = record.parse(envelope.parse(row[0])) if row else None
    return events.outcome(signed.detail) if isinstance(signed, Record) else None


def _exchange(
    connection: Connection,
    client: Client,
    device: Device,
    order: Order,
    valid_s: int,
    patience_s: int,
    attend: Callable[[], None] | None = None,
) -> Outcome | None:
    since, expiry_s = tables.count_entries(connection), int(time.time()) + valid_s
    message = downlink.command(order.link_key, order.number, expiry_s, order.name, order.arguments)
    repeat_at = began = time.monotonic()
    while time.monotonic() < began + patience_s:
        if repeat_at <= time.monotonic() < began + valid_s:
            repeat_at += _REPEAT_EVERY_S
            client.publish(topics.of_device(device.id, topics.DOWN), message, qos=1)
        if attend:
            attend()
        else:
            time.sleep(_POLL_S)
        if answer := outcome(connection, device, Event.COMMAND_ANSWERED, order.number, since):
            return answer
    return None
