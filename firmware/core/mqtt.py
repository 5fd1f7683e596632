"""An MQTT 3.1.1 client that never waits.

It reconnects by itself, with a clean session, and resends nothing: the broker is not trusted to
deliver, so callers repeat a message until its real addressee answers.
"""

from core.backoff import Backoff

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from core.seams import Host, Stream
    from core.settings import Section

_CONNECT, _CONNACK, _PUBLISH, _PUBACK = 0x10, 0x20, 0x30, 0x40
_SUBSCRIBE, _SUBACK, _PINGREQ, _PINGRESP = 0x82, 0x90, 0xC0, 0xD0
_QOS_1, _RETAIN = 0x02, 0x01
_LOGIN_WILL_AND_CLEAN_SESSION = 0xEE

_KEEPALIVE_S = 60
_PING_AFTER_MS = 30_000
_ANSWER_WITHIN_MS = 15_000
_READ_BYTES = 1024
_MAX_CA_BYTES = 4096


class Client:
    """One connection, one subscription, and at most one request awaiting its answer."""

    def __init__(
        self,
        board: "Host",
        broker: "Section",
        device_id: bytes,
        on_message: "Callable[[bytes], None]",
        leaf: str = "down",
        max_message_bytes: int = 2048,
    ) -> None:
        self._board = board
        self._address = (broker.text("host"), broker.integer("port", 1, 65535), _ca(broker))
        self._login = _string(broker.text("username")) + _string(broker.text("password"))
        self._client_id = device_id.hex()
        self._on_message = on_message
        self._leaf = leaf
        self._max_packet_bytes = max_message_bytes + 64
        self._retry = Backoff(1_000, 60_000, board.random)
        self._stream: Stream | None = None
        self._buffer = bytearray(_READ_BYTES)
        self._packet_id = 0
        self._now_ms = 0
        self._asked_ms = 0
        self.connections = 0
        self._reset()

    def _reset(self) -> None:
        self.online = False
        self._awaited: int | None = None
        self._outgoing = b""
        self._incoming = b""
        self._discard = 0
        self._message: bytes | None = None

    def can_publish(self) -> bool:
        return self.online and self._awaited is None

    def publish(self, leaf: str, message: bytes, retain: bool = False) -> None:
        """Send at QoS 1 on one of this device's topics. Ask `can_publish` first."""
        lead = _PUBLISH | _QOS_1 | (_RETAIN if retain else 0)
        self._ask(lead, self._topic(leaf) + self._new_id(), _PUBACK, message)

    def step(self, now_ms: int) -> bool:
        """Move a bounded number of bytes each way, and return whether any moved."""
        self._now_ms = now_ms
        try:
            if self._stream is None:
                if self._retry.is_due(now_ms):
                    self._connect()
                return False
            moved = self._exchange(self._stream)
            message, self._message = self._message, None
            if message is not None:  # From here, where the stack is shallow
                self._on_message(message)
            return moved
        except (OSError, MemoryError) as error:
            self._board.log("broker connection failed: " + repr(error))
            self.close()
            self._retry.wait(now_ms)
            return False

    def _connect(self) -> None:
        self._stream = self._board.connect(*self._address)
        header = _string("MQTT") + bytes((4, _LOGIN_WILL_AND_CLEAN_SESSION, 0, _KEEPALIVE_S))
        will = self._topic("status") + _string("offline")
        self._ask(_CONNECT, header + _string(self._client_id) + will + self._login, _CONNACK)

    def close(self) -> None:
        stream, self._stream = self._stream, None
        self._reset()
        if stream is not None:
            try:
                stream.close()
            except OSError as error:
                self._board.log("closing the connection failed: " + repr(error))

    def _exchange(self, stream: "Stream") -> bool:
        written = stream.write(self._outgoing) if self._outgoing else None
        if written:
            self._outgoing = self._outgoing[written:]
        size = stream.readinto(self._buffer)
        if size == 0:
            raise OSError("closed by the broker")
        if size:
            dropped = min(self._discard, size)
            self._discard -= dropped
            self._incoming += self._buffer[dropped:size]
        took = self._take_packet()
        waited_ms = self._now_ms - self._asked_ms
        if self._awaited is not None and waited_ms > _ANSWER_WITHIN_MS:
            raise OSError("no answer from the broker")
        if self._awaited is None and waited_ms > _PING_AFTER_MS:
            self._ask(_PINGREQ, b"", _PINGRESP)
        return took or bool(size or written)

    def _take_packet(self) -> bool:
        data = self._incoming
        size = 0
        for at in range(1, min(len(data), 5)):
            size |= (data[at] & 0x7F) << (7 * (at - 1))
            if data[at] < 0x80:
                end = at + 1 + size
                break
        else:
            if len(data) >= 5:
                raise OSError("malformed packet")
            return False
        if size > self._max_packet_bytes:
            # Skipped, not fatal: were it retained, it would end every later connection too.
            self._discard = max(end - len(data), 0)
        elif len(data) < end:
            return False
        self._incoming = data[end:]
        if len(self._incoming) > self._max_packet_bytes + 16 * _READ_BYTES:
            raise OSError("flooded by the broker")
        if size <= self._max_packet_bytes:
            self._handle(data[0], data[end - size : end])
        return True

    def _handle(self, lead: int, body: bytes) -> None:
        if lead & 0xF0 == _PUBLISH:
            at = 2 + int.from_bytes(body[:2], "big")
            if lead & _QOS_1:
                if len(self._outgoing) < 16 * _READ_BYTES:
                    self._outgoing += _packet(_PUBACK, body[at : at + 2])
                at += 2
            self._message = body[at:]
        elif lead == self._awaited:
            self._awaited = None
            if lead == _CONNACK:
                if body[1:] != b"\x00":
                    raise OSError("login refused")
                self._ask(_SUBSCRIBE, self._new_id() + self._topic(self._leaf) + b"\x01", _SUBACK)
            elif lead == _SUBACK:
                if body[2:] not in (b"\x00", b"\x01"):
                    raise OSError("subscription refused")
                self.online = True
                self.connections += 1
                self.publish("status", b"online", retain=True)
            else:
                self._retry.reset()

    def _ask(self, lead: int, body: bytes, answer: int, message: bytes = b"") -> None:
        self._outgoing += _packet(lead, body, message)
        self._awaited = answer
        self._asked_ms = self._now_ms

    def _new_id(self) -> bytes:
        self._packet_id = self._packet_id % 0xFFFF + 1
        return self._packet_id.to_bytes(2, "big")

    def _topic(self, leaf: str) -> bytes:
        return _string(f"gtime/v1/{self._client_id}/{leaf}")


def _ca(broker: "Section") -> "bytes | None":
    """With a CA, every connection is by TLS."""
    if not broker.has("ca"):
        return None
    text = broker.text("ca", 2 * _MAX_CA_BYTES)
    try:
        return bytes.fromhex(text)
    except ValueError:
        raise broker.error("ca", "must be a certificate in DER, as hexadecimal digits")


def _string(text: str) -> bytes:
    raw = text.encode()
    return len(raw).to_bytes(2, "big") + raw


def _packet(lead: int, body: bytes, message: bytes = b"") -> bytes:
    """A message comes apart from the rest of the body, so that it is copied only once."""
    header = bytearray((lead,))
    size = len(body) + len(message)
    while size > 0x7F:
        header.append(size & 0x7F | 0x80)
        size >>= 7
    header.append(size)
    return bytes(header) + body + message
