"""The services' connection to the MQTT broker."""

import logging
import secrets
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self
from urllib.parse import quote, unquote, urlsplit

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from ..errors import GtimeError, InputError
from ..inputs.text import read_bytes

TLS_PORT = 8883
_PORTS = {"mqtt": 1883, "mqtts": TLS_PORT}
_MAX_CA_BYTES = 4096  # As in the firmware
_READY_WITHIN_S = 15
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    ca: bytes | None = field(default=None, repr=False)
    """In DER. With it the connection is by TLS, and no other authority is trusted."""

    @classmethod
    def parse(cls, url: str, ca: bytes | None = None) -> Self:
        try:
            parts = urlsplit(url)
            if parts.scheme not in _PORTS or not parts.hostname:
                raise ValueError(url)
            username, password = (
                None if part is None else unquote(part) for part in (parts.username, parts.password)
            )
            address = cls(
                parts.hostname, parts.port or _PORTS[parts.scheme], username, password, ca
            )
        except ValueError:
            raise InputError(
                "The broker's URL must look like mqtt://user:password@host:1883, "
                "or start with mqtts:// for TLS."
            ) from None
        if parts.scheme == "mqtts" and ca is None:
            raise InputError("An mqtts:// broker needs its CA's certificate. Give --broker-ca.")
        if parts.scheme == "mqtt" and ca is not None:
            raise InputError(
                "mqtt:// is plain text. With --broker-ca, start the URL with mqtts://."
            )
        return address

    def url(self, *, with_login: bool = False) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        login = ""
        if with_login and self.username is not None:
            login = f"{quote(self.username, '')}:{quote(self.password or '', '')}@"
        scheme = "mqtt" if self.ca is None else "mqtts"
        return f"{scheme}://{login}{host}:{self.port}"


def read_ca(path: Path) -> bytes:
    """Return in DER the one certificate in a PEM or DER file."""
    data = read_bytes(path, 2**20)
    try:
        if b"-----BEGIN" in data:
            found = x509.load_pem_x509_certificates(data)
        else:
            found = [x509.load_der_x509_certificate(data)]
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{path} is not a certificate. Give the CA's, in PEM or DER.") from None
    ca = found[0].public_bytes(Encoding.DER)
    if len(found) > 1 or len(ca) > _MAX_CA_BYTES:
        raise InputError(
            f"{path} is more than a device holds: one certificate of up to {_MAX_CA_BYTES:,} "
            "bytes. Give only that of the broker's CA."
        )
    return ca


def tls_context(ca: bytes) -> ssl.SSLContext:
    """Require a certificate for the host's name from this CA, which need not be a root."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.load_verify_locations(cadata=ca)
    return context


class _Subscriber:
    """Subscribes on every connection, and tells how the first attempt went."""

    def __init__(self, filters: Sequence[str], on_message: Callable[[str, bytes], None]) -> None:
        self._filters = [(topic_filter, 1) for topic_filter in filters]
        self._on_message = on_message
        self.answered = threading.Event()
        self.refused: str | None = None

    def connected(self, client: Client, _data: Any, _flags: Any, code: Any, _more: Any) -> None:
        if code.is_failure:
            self._report(f"the login ({code})")
        elif self._filters:
            client.subscribe(self._filters)
        else:
            self._report(None)

    def subscribed(self, _client: Client, _data: Any, _id: int, codes: Any, _more: Any) -> None:
        self._report("the subscription" if any(code.is_failure for code in codes) else None)

    def received(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._on_message(topic, bytes(message.payload))

    def _report(self, refused: str | None) -> None:
        if refused and self.answered.is_set():
            _log.warning("the broker refused %s", refused)
        self.refused = refused
        self.answered.set()


@contextmanager
def connect(
    address: Address,
    filters: Sequence[str] = (),
    on_message: Callable[[str, bytes], None] = lambda topic, message: None,
) -> Iterator[Client]:
    """Yield a client once it has subscribed. From then on it reconnects by itself.

    Sessions are clean: devices resend, and a broker would go on feeding an absent subscriber.
    """
    subscriber = _Subscriber(filters, on_message)
    client = Client(CallbackAPIVersion.VERSION2, f"gtime-{secrets.token_hex(8)}")
    client.on_connect = subscriber.connected
    client.on_subscribe = subscriber.subscribed
    client.on_message = subscriber.received
    client.username_pw_set(address.username, address.password)
    client.reconnect_delay_set(1, 5)
    client.max_inflight_messages_set(1_000)
    client.max_queued_messages_set(50_000)  # A receipt dropped past this is asked for again.
    if address.ca is not None:
        client.tls_set_context(tls_context(address.ca))
    try:
        client.connect(address.host, address.port, keepalive=30)
    except ssl.SSLCertVerificationError as error:
        raise GtimeError(
            f"The certificate of the broker at {address.url()} was refused: "
            f"{error.verify_message.rstrip('.')}. Check the host's name and --broker-ca."
        ) from None
    except OSError as error:
        raise GtimeError(f"The broker at {address.url()} cannot be reached: {error}.") from None
    client.loop_start()
    try:
        if not subscriber.answered.wait(_READY_WITHIN_S):
            raise GtimeError(f"The broker at {address.url()} does not answer.")
        if subscriber.refused:
            raise GtimeError(f"The broker at {address.url()} refused {subscriber.refused}.")
        yield client
    finally:
        client.disconnect()
        client.loop_stop()
