"""The services' connection to the MQTT broker."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Self
from urllib.parse import quote, unquote, urlsplit

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from ..errors import GtimeError, InputError

_READY_WITHIN_S = 15
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    @classmethod
    def parse(cls, url: str) -> Self:
        try:
            parts = urlsplit(url)
            if parts.scheme != "mqtt" or not parts.hostname:
                raise ValueError(url)
            login = (
                None if part is None else unquote(part) for part in (parts.username, parts.password)
            )
            return cls(parts.hostname, parts.port or 1883, *login)
        except ValueError:
            raise InputError(
                "The broker's URL must look like mqtt://user:password@host:1883."
            ) from None

    def url(self, *, with_login: bool = False) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        login = ""
        if with_login and self.username is not None:
            login = f"{quote(self.username, '')}:{quote(self.password or '', '')}@"
        return f"mqtt://{login}{host}:{self.port}"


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
    try:
        client.connect(address.host, address.port, keepalive=30)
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
