"""Just enough MQTT 3.1.1 for a load generator, which must leave the cores to what it measures."""

import select
import socket

_PUBLISH_QOS_1 = 0x32
_PUBACK = b"\x40\x02"
_ACCEPTED = b"\x20\x02\x00\x00" + b"\x90\x03\x00\x01\x01"  # CONNACK, then SUBACK


def publish(topic: bytes, body: bytes) -> bytes:
    """At QoS 1 a broker takes every packet as new, so all may have the same identifier."""
    return _packet(_PUBLISH_QOS_1, _text(topic) + b"\x00\x01" + body)


def log_in(link: socket.socket, name: bytes, subscription: bytes) -> None:
    connect = _packet(0x10, _text(b"MQTT") + b"\x04\x02\x00\x00" + _text(name))
    _expect(link, connect + _packet(0x82, b"\x00\x01" + _text(subscription) + b"\x01"), _ACCEPTED)


def ping(link: socket.socket) -> None:
    _expect(link, b"\xc0\x00", b"\xd0\x00")


def _expect(link: socket.socket, packets: bytes, answer: bytes) -> None:
    link.sendall(packets)
    with link.makefile("rb") as answers:
        if answers.read(len(answer)) != answer:
            raise ConnectionError("the broker refused the load generator")


class Socket:
    def __init__(self, port: int, subscription: bytes) -> None:
        self._socket = socket.create_connection(("127.0.0.1", port))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._socket.settimeout(10)
        log_in(self._socket, b"generator", subscription)
        self._socket.setblocking(False)
        self.outgoing = bytearray()
        self._incoming = b""

    def close(self) -> None:
        self._socket.close()

    def exchange(self, timeout_s: float) -> list[tuple[bytes, bytes]]:
        """Write what the broker will take, and return the topics and bodies that have come."""
        ours = [self._socket]
        readable, writable, _ = select.select(ours, ours if self.outgoing else [], [], timeout_s)
        if writable:
            del self.outgoing[: self._socket.send(self.outgoing)]
        if not readable:
            return []
        if not (data := self._socket.recv(2**20)):
            raise ConnectionError("the broker dropped the load generator")
        return self._parse(self._incoming + data)

    def _parse(self, data: bytes) -> list[tuple[bytes, bytes]]:
        found, at = [], 0
        while at + 4 <= len(data):
            length, start = data[at + 1], at + 2
            if length > 127:  # No receipt needs a third byte of length.
                length, start = length - 128 + (data[start] << 7), start + 1
            if start + length > len(data):
                break
            if data[at] == _PUBLISH_QOS_1:
                topic_end = start + 2 + data[start + 1]
                self.outgoing += _PUBACK + data[topic_end : topic_end + 2]
                found.append((data[start + 2 : topic_end], data[topic_end + 2 : start + length]))
            at = start + length
        self._incoming = data[at:]
        return found


def _text(text: bytes) -> bytes:
    return len(text).to_bytes(2) + text


def _packet(kind: int, body: bytes) -> bytes:
    header, length = [kind], len(body)
    while length > 127:
        header.append(length & 127 | 128)
        length >>= 7
    return bytes([*header, length]) + body
