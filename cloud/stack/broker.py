"""The embedded broker: amqtt, behind a gate.

amqtt drops a session for a client id before it checks the password, takes a will on any topic,
and has no limit on packet size or silence. The gate settles those before amqtt sees a byte.
"""

import asyncio
import hmac
import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from amqtt.adapters import BufferReader, ReaderAdapter, StreamWriterAdapter
from amqtt.broker import Broker
from amqtt.contexts import Action, BaseContext, BrokerConfig, ListenerConfig, ListenerType
from amqtt.errors import AMQTTError, MQTTError, NoDataError
from amqtt.mqtt.connack import NOT_AUTHORIZED, UNACCEPTABLE_PROTOCOL_VERSION, ConnackPacket
from amqtt.mqtt.connect import ConnectPacket
from amqtt.mqtt.packet import PUBLISH, MQTTFixedHeader
from amqtt.plugins.base import BaseAuthPlugin, BaseTopicPlugin
from amqtt.session import Session

from ..accounts.credentials import SERVICE_USERNAME, Credentials
from ..records import topics
from .listener import Listener

# A longer PUBLISH is cut to this, which is still too long for ingest, and so is refused there
# with a reason. Closing the connection would only make its sender repeat it.
_MAX_PACKET_BYTES = 64 * 1024
_LOGIN_WITHIN_S = 10
_HANDSHAKE_WITHIN_S = 20
_WIND_UP_WITHIN_S = 2
_MQTT_3_1_1 = 4


def may(username: str | None, action: Action | None, topic: str | None) -> bool:
    if username == SERVICE_USERNAME:
        return True
    prefix = f"gtime/v1/{username}/"
    if topic is None or not topic.startswith(prefix):
        return False
    leaves = topics.DEVICE_WRITES if action is Action.PUBLISH else topics.DEVICE_READS
    return action is Action.SUBSCRIBE or topic.removeprefix(prefix) in leaves


class Rights(BaseAuthPlugin, BaseTopicPlugin):
    def __init__(self, context: BaseContext) -> None:
        super().__init__(context)

    async def authenticate(self, *, session: Session) -> bool:
        return True  # The gate has done it.

    async def topic_filtering(
        self,
        *,
        session: Session | None = None,
        topic: str | None = None,
        action: Action | None = None,
    ) -> bool:
        return session is not None and may(session.username, action, topic)


class _Broker(Broker):
    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt calls this for a new client with everybody's subscriptions, and checks no rights.
        subscribers = self.subscriptions.get(subscription[0], ())
        if any(subscriber is session for subscriber, _ in subscribers):
            await super()._publish_retained_messages_for_subscription(subscription, session)


class _Packets(ReaderAdapter):
    """Hands over whole packets of bounded size, and ends when the client falls silent."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self._reader = reader
        self.buffer = b""
        self.silence_s: float | None = _LOGIN_WITHIN_S
        self.ended = asyncio.Event()

    async def read(self, n: int = -1) -> bytes:
        if not self.buffer and n:
            self.buffer = await self.next_packet()
        size = len(self.buffer) if n < 0 else n
        data, self.buffer = self.buffer[:size], self.buffer[size:]
        return data

    def feed_eof(self) -> None:
        self._reader.feed_eof()

    async def next_packet(self) -> bytes:
        reader = self._reader
        with suppress(asyncio.IncompleteReadError, OSError, MQTTError):
            async with asyncio.timeout(self.silence_s):
                lead = await reader.readexactly(1)
                size = await self._read_size()
                if size > _MAX_PACKET_BYTES and lead[0] >> 4 != PUBLISH:
                    raise MQTTError("packet too long")
                body = await reader.readexactly(min(size, _MAX_PACKET_BYTES))
                for left in range(size - len(body), 0, -_MAX_PACKET_BYTES):
                    await reader.readexactly(min(left, _MAX_PACKET_BYTES))
            return MQTTFixedHeader(lead[0] >> 4, lead[0] & 15, len(body)).to_bytes() + body
        self.ended.set()
        return b""

    async def _read_size(self) -> int:
        size = 0
        for shift in range(0, 28, 7):
            (byte,) = await self._reader.readexactly(1)
            size |= (byte & 0x7F) << shift
            if byte < 0x80:
                return size
        raise MQTTError("malformed packet length")


class _Connection(NamedTuple):
    arrived: float
    writer: asyncio.StreamWriter
    packets: _Packets
    gone: asyncio.Event


class _Gate:
    def __init__(
        self, broker: Broker, credentials: Credentials, is_active: Callable[[bytes], bool]
    ) -> None:
        self._broker = broker
        self._credentials = credentials
        self._is_active = is_active
        self._connections: dict[str, _Connection] = {}

    async def serve(
        self,
        reader: asyncio.StreamReader,
        writer: asyncio.StreamWriter,
        *,
        devices_only: bool = False,
    ) -> None:
        packets = _Packets(reader)
        connection = _Connection(time.monotonic(), writer, packets, asyncio.Event())
        try:
            connect = await ConnectPacket.from_stream(BufferReader(await packets.next_packet()))
            if refusal := await self._refusal(connect, devices_only):
                writer.write(ConnackPacket.build(0, refusal).to_bytes())
                await writer.drain()
            else:
                await self._hand_over(connect, connection)
        except (AMQTTError, MQTTError, NoDataError, OSError, ValueError):
            pass  # Not MQTT, or gone already.
        finally:
            writer.close()

    async def _refusal(self, connect: ConnectPacket, devices_only: bool) -> int:
        if connect.proto_level != _MQTT_3_1_1:
            return UNACCEPTABLE_PROTOCOL_VERSION
        username = connect.username or ""
        expected = self._credentials.broker_password(username)
        allowed = (
            hmac.compare_digest((connect.password or "").encode(), expected.encode())
            and not (devices_only and username == SERVICE_USERNAME)
            and (not connect.will_flag or may(username, Action.PUBLISH, connect.will_topic))
            and (
                username == SERVICE_USERNAME
                or await asyncio.to_thread(self._is_active, bytes.fromhex(username))
            )
        )
        return 0 if allowed else NOT_AUTHORIZED

    async def _hand_over(self, connect: ConnectPacket, new: _Connection) -> None:
        name = connect.client_id = f"{connect.username}/{connect.client_id}"
        _, writer, packets, gone = new
        # The old connection's will must be out before the new one can say that it is online.
        while old := self._connections.get(name):
            if old.arrived > new.arrived:  # An attempt that was given up must not end its retry.
                return
            old.writer.transport.abort()
            old.packets.ended.set()
            await old.gone.wait()
        packets.silence_s = 1.5 * connect.keep_alive or None
        connect.keep_alive = 0
        connect.clean_session_flag = True  # Queues for absent clients would have no bound.
        packets.buffer = bytes(connect.to_bytes())
        self._connections[name] = new
        handling = asyncio.create_task(
            self._broker.external_connected(packets, StreamWriterAdapter(writer), "default")
        )
        handling.add_done_callback(lambda _: packets.ended.set())
        try:
            await packets.ended.wait()
            # amqtt misses an end that comes while it starts, and would then wait for ever.
            await asyncio.wait([handling], timeout=_WIND_UP_WITHIN_S)
        finally:
            handling.cancel()
            del self._connections[name]
            gone.set()


async def serve(
    port: int,
    credentials: Credentials,
    is_active: Callable[[bytes], bool],
    ready: Callable[[], None],
    stop: threading.Event,
    listener: Listener | None = None,
) -> None:
    for noisy in ("amqtt", "transitions", "asyncio"):
        logging.getLogger(noisy).setLevel(logging.CRITICAL)
    config = BrokerConfig(
        listeners={"default": ListenerConfig(type=ListenerType.EXTERNAL)},
        plugins={f"{__name__}.{Rights.__name__}": {}},
    )
    broker = _Broker(config)
    await broker.start()
    gate = _Gate(broker, credentials, is_active)
    servers = [await asyncio.start_server(gate.serve, "127.0.0.1", port, backlog=1024)]
    if listener:
        servers.append(
            await asyncio.start_server(
                partial(gate.serve, devices_only=True),
                listener.address.host,
                listener.address.port,
                backlog=1024,
                ssl=listener.identity.server_context(),
                ssl_handshake_timeout=_HANDSHAKE_WITHIN_S,
            )
        )
    ready()
    await asyncio.to_thread(stop.wait)
    for server in servers:
        server.close()
