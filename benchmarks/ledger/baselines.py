"""What the figures are compared with: the ceiling, and the plain pipeline."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from multiprocessing.synchronize import Event

import psycopg
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from gtime.records import envelope, keys

from .fleet import CORES, Fleet, Message

_CEILING_S = 3


def ceiling() -> float:
    """Return the signatures a second that all cores verify when they do nothing else."""
    with ceiling_meter() as measure:
        return measure(_CEILING_S)


@contextmanager
def ceiling_meter() -> Iterator[Callable[[float], float]]:
    """Yield what measures the ceiling over so many seconds."""
    with ProcessPoolExecutor(CORES) as pool:
        yield lambda seconds: sum(pool.map(_verifications, [seconds] * CORES))


def _verifications(seconds: float) -> float:
    key, scheme, text = (
        ec.generate_private_key(ec.SECP256R1()),
        ec.ECDSA(hashes.SHA256()),
        bytes(160),
    )
    signature, verify = key.sign(text, scheme), key.public_key().verify
    began, count = time.perf_counter(), 0
    while (elapsed := time.perf_counter() - began) < seconds:
        for _ in range(100):
            verify(signature, text, scheme)
        count += 100
    return count / elapsed


def for_plain(message: Message) -> Message:
    """Return the message under a topic that GTIME does not hear."""
    return message._replace(
        packet=message.packet.replace(b"gtime/", b"plain/", 1),
        reply_topic=message.reply_topic.replace(b"gtime/", b"plain/", 1),
    )


@contextmanager
def plain_pipeline(port: int, url: str, fleet: Fleet) -> Iterator[int]:
    """Run paho with one verification, insert and commit per record. Yield its process id."""
    public_keys = {keys.key_id(device.public_key): device.public_key for device in fleet.devices}
    ready = multiprocessing.Event()
    process = multiprocessing.Process(target=_plain, args=(port, url, public_keys, ready))
    process.start()
    try:
        if not ready.wait(30) or process.pid is None:
            raise TimeoutError("the plain pipeline did not start")
        yield process.pid
    finally:
        process.kill()
        process.join()


def _plain(port: int, url: str, public_keys: dict[bytes, bytes], ready: Event) -> None:
    connection = psycopg.connect(url, autocommit=True)
    connection.execute("CREATE TABLE records (position bigserial PRIMARY KEY, body bytea)")

    def take(client: Client, _: object, message: MQTTMessage) -> None:
        signed = envelope.parse(message.payload)
        if signed.is_signed_by(public_keys[signed.signer]):
            connection.execute("INSERT INTO records (body) VALUES (%b)", [signed.raw])
            client.publish(message.topic.removesuffix("up") + "down", signed.payload_hash, qos=1)

    client = Client(CallbackAPIVersion.VERSION2)
    client.max_inflight_messages = 0
    client.on_message, client.on_subscribe = take, lambda *_: ready.set()
    client.connect("127.0.0.1", port)
    client.subscribe("plain/v1/+/up", qos=1)
    client.loop_forever()
