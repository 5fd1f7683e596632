"""The ingestor's MQTT 3.1.1 connection. It reads and writes whole batches with one system call.

paho makes several per packet, which costs more than checking a record's signature. Messages are
taken at QoS 0, and nothing is kept to send again: receipts, not the broker, guard against loss.
"""

import secrets
import select
import socket
import ssl
import time
from collections.abc import Callable, Sequence

from ..errors import GtimeError
from ..fleet.broker import Address, tls_context
from ..records.record import MAX_MESSAGE_BYTES

_CONNECT, _CONNACK, _PUBLISH, _SUBSCRIBE, _SUBACK, _PINGREQ = 0x10, 0x20, 0x30, 0x82, 0x90, 0xC0
_QOS_1, _CLEAN_SESSION, _REFUSED = 0x02, 0x02, 0x80
_KEEPALIVE_S = 60
_PING_EVERY_S = 5
_ANSWER_WITHIN_S = 15
_READ_BYTES = 2**20
_MOST_READS_AT_ONCE = 16
_KEPT_BYTES = 2 + 2**16 + 2 + MAX_MESSAGE_BYTES + 1
"""Any topic, and enough of a message to tell that it is too long."""


class Link:
    """Raises OSError when the connection is lost."""

    def __init__(
        self, address: Address, filters: Sequence[str], on_message: Callable[[str, bytes], None]
    ) -> None:
        self._on_message = on_message
        self._unread, self._to_skip = b"", 0
        self._answers: dict[int, bytes] = {}
        self._packet_id = 0
        self._socket = socket.create_connection((address.host, address.port), _ANSWER_WITHIN_S)
        self._heard = self._pinged = time.monotonic()
        try:
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            if address.ca is not None:
                context = tls_context(address.ca)
                self._socket = context.wrap_socket(self._socket, server_hostname=address.host)
            self._socket.setblocking(False)
            self._subscribe(address, filters)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self._socket.close()

    @property
    def silent_s(self) -> float:
        """How long ago anything came from the broker."""
        return time.monotonic() - self._heard

    def receive(self, timeout_s: float) -> None:
        """Hand over the messages that have come, or that come within the time."""
        if not self._read() and select.select([self._socket], [], [], timeout_s)[0]:
            self._read()
        now = time.monotonic()
        if now - self._heard > _KEEPALIVE_S:
            raise TimeoutError("the broker has fallen silent")
        if now - self._pinged > _PING_EVERY_S:
            self._pinged = now
            self._write(_packet(_PINGREQ, b""))

    def publish(self, messages: Sequence[tuple[str, bytes]]) -> None:
        lead = _PUBLISH | _QOS_1
        self._write(
            b"".join(_packet(lead, _text(t) + self._new_id() + body) for t, body in messages)
        )

    def _subscribe(self, address: Address, filters: Sequence[str]) -> None:
        login = [part for part in (address.username, address.password) if part is not None]
        flags = _CLEAN_SESSION | (0x00, 0x80, 0xC0)[len(login)]
        header = _text("MQTT") + bytes((4, flags, 0, _KEEPALIVE_S))
        names = b"".join(map(_text, (f"gtime-{secrets.token_hex(8)}", *login)))
        if self._ask(_CONNECT, header + names, _CONNACK)[1:] != b"\0":
            raise ConnectionRefusedError("the broker refused the login")
        wanted = b"".join(_text(topic_filter) + b"\0" for topic_filter in filters)
        if _REFUSED in self._ask(_SUBSCRIBE, self._new_id() + wanted, _SUBACK)[2:]:
            raise GtimeError(f"The broker at {address.url()} refused the subscription.")

    def _ask(self, lead: int, body: bytes, answer: int) -> bytes:
        self._write(_packet(lead, body))
        deadline = time.monotonic() + _ANSWER_WITHIN_S
        while answer not in self._answers:
            if time.monotonic() > deadline:
                raise TimeoutError("the broker does not answer")
            self.receive(0.2)
        return self._answers.pop(answer)

    def _new_id(self) -> bytes:
        self._packet_id = self._packet_id % 0xFFFF + 1
        return self._packet_id.to_bytes(2)

    def _write(self, data: bytes) -> None:
        """Keep reading meanwhile, since a broker may not read until it has been read."""
        left = memoryview(data)
        while left:
            try:
                left = left[self._socket.send(left) :]
            except (BlockingIOError, ssl.SSLWantWriteError, ssl.SSLWantReadError):
                both = [self._socket]
                if not any(select.select(both, both, [], _KEEPALIVE_S)):
                    raise TimeoutError("the broker has stopped reading") from None
                self._read()

    def _read(self) -> bool:
        for reads in range(_MOST_READS_AT_ONCE):
            try:
                data = self._socket.recv(_READ_BYTES)
            except (BlockingIOError, ssl.SSLWantWriteError, ssl.SSLWantReadError):
                return reads > 0
            if not data:
                raise ConnectionResetError("the broker closed the connection")
            self._heard = time.monotonic()
            self._take(data)
        return True

    def _take(self, new: bytes) -> None:
        data, at = self._unread + new, self._to_skip
        while header := _header(data, at):
            start, size = header
            end = start + min(size, _KEPT_BYTES)
            if end > len(data):
                break
            kind = data[at] & 0xF0
            if kind == _PUBLISH:
                topic_end = start + 2 + int.from_bytes(data[start : start + 2])
                message = data[topic_end + (2 if data[at] & 0x06 else 0) : end]
                self._on_message(data[start + 2 : topic_end].decode(errors="replace"), message)
            else:
                self._answers[kind] = data[start:end]
            at = start + size
        self._unread, self._to_skip = data[at:], max(at - len(data), 0)


def _header(data: bytes, at: int) -> tuple[int, int] | None:
    """Return where a packet's body starts and its size, once its header is whole."""
    size = 0
    for count, byte in enumerate(data[at + 1 : at + 5]):
        size |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return at + 2 + count, size
    if len(data) >= at + 5:
        raise ConnectionError("the broker sent a malformed packet")
    return None


def _packet(lead: int, body: bytes) -> bytes:
    head, size = bytearray([lead]), len(body)
    while size > 0x7F:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    head.append(size)
    return bytes(head) + body


def _text(text: str) -> bytes:
    encoded = text.encode()
    return len(encoded).to_bytes(2) + encoded
