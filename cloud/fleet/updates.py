"""Sends a signed bundle to a device over MQTT, and waits for its signed verdict."""

import hashlib
import math
import queue
import time
from contextlib import suppress
from dataclasses import dataclass

from ..common.progress import Progress
from ..errors import GtimeError
from ..ledger import tables
from ..ledger.rows import Device
from ..ledger.schema import Connection
from ..records import downlink, encoding, topics
from ..records.encoding import MalformedError
from ..records.keys import PrivateKey
from ..records.record import Event
from ..records.statement import Statement
from . import broker, bundle, commands

_CHUNK_BYTES = 1024
_ASK_AGAIN_S = 3
_POLL_S = 0.25


@dataclass(frozen=True)
class Manifest(Statement):
    TYPE = "update"
    device: bytes
    number: int
    release: list[int]
    size: int
    digest: bytes


def manifest(device_id: bytes, number: int, data: bytes, key: PrivateKey) -> bytes:
    return (
        Manifest(device_id, number, bundle.release(), len(data), hashlib.sha256(data).digest())
        .sign(key)
        .raw
    )


def send(
    connection: Connection,
    address: broker.Address,
    device: Device,
    link_key: bytes,
    update: tuple[int, bytes, bytes],
    patience_s: float,
    progress: Progress,
) -> None:
    """`update` is a number, a manifest and a bundle. Give up if progress stops."""
    number, signed, data = update
    since, answers = tables.count_entries(connection), queue.Queue[bytes]()
    offset, send_at, deadline = 0, 0.0, time.monotonic() + patience_s
    refusal: str | None = None
    with broker.connect(
        address, [topics.of_device(device.id, topics.UPDATE)], lambda _, body: answers.put(body)
    ) as client:
        while time.monotonic() < deadline:
            # Only progress or silence prompts a message; answering repeats would multiply them.
            if time.monotonic() >= send_at:
                send_at = time.monotonic() + _ASK_AGAIN_S
                body = {8: signed, 9: offset, 10: data[offset : offset + _CHUNK_BYTES]}
                client.publish(
                    topics.of_device(device.id, topics.DOWN), downlink.wrap(link_key, body), qos=1
                )
            answer = None
            with suppress(queue.Empty, MalformedError):
                answer = encoding.decode(answers.get(timeout=_POLL_S))
            if type(answer) is int and 0 <= answer <= len(data) and answer != offset:
                offset, send_at, deadline = answer, 0, time.monotonic() + patience_s
                refusal = None
                progress(offset, len(data))
            elif type(answer) is str:
                # The new firmware refuses a repeat of the last chunk, so then the ledger decides.
                # Any other refusal must come twice, as the first may be of an earlier update.
                is_last = offset >= len(data) - _CHUNK_BYTES
                if refusal is not None and not is_last:
                    break
                refusal, send_at = answer, math.inf if is_last else 0
            elif outcome := commands.outcome(connection, device, Event.UPDATED, number, since):
                if not outcome.is_done:
                    raise GtimeError(f"The update did not come up, and {device.name!r} went back.")
                return
    if refusal is not None:
        raise GtimeError(f"{device.name!r} refused the update: {refusal[:200]!a}.")
    raise GtimeError(
        f"{device.name!r} has {offset:,} of {len(data):,} bytes and has not confirmed. A charger "
        "waits until no vehicle is plugged in. Run this again to go on."
    )
