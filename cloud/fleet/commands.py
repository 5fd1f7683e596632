"""Sends a command to a device, until its signed answer is in the ledger or the command expires."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from paho.mqtt.client import Client

from ..errors import GtimeError
from ..ledger import tables
from ..ledger.rows import Device
from ..ledger.schema import Connection, scalar
from ..records import downlink, envelope, record, topics
from ..records.record import Event, Kind, Record

_REPEAT_EVERY_S = 2
_ANSWER_GRACE_S = 3
_QUESTION_VALID_S = 3_600  # It changes nothing, so a clock that is off need not stop it.
_ABOUT_A_REQUEST = (
    "FROM events WHERE device = %s AND kind = %s AND position >= %s"
    " AND detail -> '0' = to_jsonb(%s) AND detail -> '1' = to_jsonb(%s)"
)


@dataclass(frozen=True)
class Question:
    link_key: bytes
    number: int
    name: str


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


def ask(
    connection: Connection,
    client: Client,
    device: Device,
    question: Question,
    patience_s: int,
    attend: Callable[[], None] | None = None,
) -> object:
    """Return what the device has signed as its answer. `attend` passes the time meanwhile."""
    since, expiry_s = tables.count_entries(connection), int(time.time()) + _QUESTION_VALID_S
    message = downlink.command(question.link_key, question.number, expiry_s, question.name, [])
    repeat_at = began = time.monotonic()
    while not (detail := _answer(connection, device, question.number, since)):
        if time.monotonic() > began + patience_s:
            raise GtimeError(
                f"{device.name!r} has not answered in {patience_s} s. "
                "It must be online, and have had the time from its time server."
            )
        if time.monotonic() >= repeat_at:
            repeat_at += _REPEAT_EVERY_S
            client.publish(topics.of_device(device.id, topics.DOWN), message, qos=1)
        if attend:
            attend()
        else:
            time.sleep(0.1)
    if detail.get(2) == "unknown command":
        raise GtimeError(f"{device.name!r} has older firmware. Run `gtime update` for it first.")
    if detail.get(2) != "done":
        raise GtimeError(f"{device.name!r} did not answer: {detail.get(2)!a}.")
    return detail.get(3)


def outcome(
    connection: Connection, device: Device, event: Event, number: int, since: int
) -> str | None:
    """Return what the device has signed about a numbered request, from a position on."""
    answer: str | None = scalar(
        connection,
        f"SELECT detail ->> '2' {_ABOUT_A_REQUEST}",
        *(device.position, Kind.EVENT.value, since, event.value, number),
    )
    return answer


def _answer(connection: Connection, device: Device, number: int, since: int) -> dict[int, object]:
    body = scalar(
        connection,
        f"SELECT body FROM entries WHERE position = (SELECT min(position) {_ABOUT_A_REQUEST})",
        *(device.position, Kind.EVENT.value, since, Event.COMMAND_ANSWERED.value, number),
    )
    found = body and record.parse(envelope.parse(body))
    return found.detail if isinstance(found, Record) else {}
