"""The services' connection to the MQTT broker."""

import logging
import secrets
import ssl
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from ..errors import GtimeError
from ..inputs.broker import TLS_PORT as TLS_PORT  # Released deploy scripts look for these here.
from ..inputs.broker import Address as Address
from ..inputs.broker import read_ca as read_ca

_READY_WITHIN_S = 15
_log = logging.getLogger(__name__)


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
