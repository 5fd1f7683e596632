"""Devices whose records are signed, and packed for MQTT, before the clock starts."""

import os
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple

import cbor2

from gtime.fleet.enrolment import Applicant
from gtime.records import envelope, topics
from gtime.records.keys import PrivateKey
from gtime.records.record import NO_PREVIOUS

from . import mqtt

CORES = len(os.sched_getaffinity(0))
INTERVAL_S = 900
STEP_MWH = 250_000


class Message(NamedTuple):
    packet: bytes
    reply_topic: bytes
    head: bytes
    """The hash of its last record, which the receipt repeats."""
    records: int


@dataclass
class Device:
    point: str
    scalar: bytes
    public_key: bytes
    sequence: int = 0
    head: bytes = NO_PREVIOUS


class Fleet:
    def __init__(self, count: int, history: int) -> None:
        """The devices' clocks start early enough for `history` records to lead up to now."""
        keys = [PrivateKey() for _ in range(count)]
        self.devices = [
            Device(f"meter-{n:05d}", key.to_scalar(), key.public_key) for n, key in enumerate(keys)
        ]
        self.origin_s = int(time.time()) - INTERVAL_S * (history // count + 64)

    @property
    def records(self) -> int:
        return sum(device.sequence for device in self.devices)

    def applicants(self) -> list[Applicant]:
        return [Applicant(d.point, "meter", d.public_key, (d.point,)) for d in self.devices]

    def sign(self, records: float, per_message: int) -> list[Message]:
        """Return about this many records in rounds, with at least one message of every device."""
        count = len(self.devices)
        rounds = max(1, round(records / per_message / count))
        shapes = [(self.origin_s, rounds, per_message)] * count
        with ProcessPoolExecutor(CORES) as pool:
            signed = list(pool.map(_sign, self.devices, shapes, chunksize=-(-count // CORES // 4)))
        for device, messages in zip(self.devices, signed, strict=True):
            device.sequence += rounds * per_message
            device.head = messages[-1].head
        return [messages[turn] for turn in range(rounds) for messages in signed]


def _sign(device: Device, shape: tuple[int, int, int]) -> list[Message]:
    origin_s, rounds, per_message = shape
    key, now_s = PrivateKey.from_scalar(device.scalar), int(time.time())
    up, down = (topics.of_device(key.id, leaf).encode() for leaf in (topics.UP, topics.DOWN))
    head, messages = device.head, []
    for turn in range(rounds):
        first, body = device.sequence + turn * per_message, b""
        for number in range(first, first + per_message):
            payload = {
                1: 0,
                2: number,
                3: head,
                4: [48_137_154, 11_576_124],
                5: [min(origin_s + INTERVAL_S * number, now_s), 0],
                6: device.point,
                7: key.id[:6],
                8: [STEP_MWH * number, 0],
                9: 0,
                10: {1: [230_120], 2: [4_410], 3: 1_000_000, 4: 1_014_829, 5: 49_987, 6: 1000},
            }
            signed = envelope.sign(cbor2.dumps(payload), key)
            head, body = signed.payload_hash, body + signed.raw
        messages.append(Message(mqtt.publish(up, body), down, head, per_message))
    return messages
