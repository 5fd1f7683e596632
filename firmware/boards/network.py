"""Connections that never block, in plain text or by TLS with the server's certificate checked.

Only looking a name up waits, so the answer is kept.
"""

import errno
import gc
import os
import select
import socket
import time

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from core.seams import Stream

_LOOK_UP_EVERY = 8  # Connections, so that a broker which has moved is found again

_answers: "dict[tuple[str, int], tuple[Any, int]]" = {}
_contexts: "dict[bytes, Any]" = {}


class Networked:
    """What the MQTT client needs, which is the same on every port that has sockets."""

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]  # Opaque in the stubs, an int in fact.

    def connect(self, host: str, port: int, ca: "bytes | None") -> "Stream":
        return connect(host, port, ca)

    def random(self, size: int) -> bytes:
        return bytes(os.urandom(size))


def connect(host: str, port: int, ca: "bytes | None", known_as: "str | None" = None) -> "Stream":
    """Leave nothing open on failure, which is always an OSError or a MemoryError.

    `known_as` is the host's address in digits, for a caller that has looked it up itself.
    """
    context = None if ca is None else _context(ca)
    family, _, _, _, address = _look_up(known_as or host, port)
    connection = socket.socket(family, socket.SOCK_STREAM)
    try:
        connection.setblocking(False)
        try:
            connection.connect(address)
        except OSError as error:
            if error.errno != errno.EINPROGRESS:
                raise
        return connection if context is None else _Tls(connection, context, host)
    except BaseException:
        connection.close()
        raise


class _Tls:
    """The handshake advances with each read and write. No data passes until it has succeeded."""

    def __init__(self, connection: "Any", context: "Any", host: str) -> None:
        self._connection = connection
        self._connecting: Any = select.poll()
        self._connecting.register(connection, select.POLLOUT)
        self._unsent = 0
        gc.collect()  # The buffers need about 20 kB, most of it in one piece.
        self._tls = context.wrap_socket(
            connection, server_hostname=host, do_handshake_on_connect=False
        )

    def readinto(self, buffer: bytearray) -> "int | None":
        return self._move(self._tls.readinto, buffer)

    def write(self, data: bytes) -> "int | None":
        # Mbed TLS finishes an interrupted write, then reports as sent whatever it was given now.
        if self._unsent:
            data = data[: self._unsent]
        written = self._move(self._tls.write, data)
        self._unsent = len(data) - (written or 0)
        return written

    def close(self) -> None:
        try:
            self._tls.close()
        finally:
            self._connection.close()  # After a failed handshake, TLS has let go of it unclosed.

    def _move(self, operation: "Any", data: "bytes | bytearray") -> "int | None":
        if self._connecting is not None:
            if not self._connecting.poll(0):
                return None
            self._connecting = None
        try:
            size: int | None = operation(data)
        except ValueError as error:
            raise OSError("certificate refused: " + " ".join(str(error).split()))
        return size


def _context(ca: bytes) -> "Any":
    if ca not in _contexts:
        try:
            import tls
        except ImportError:
            raise OSError("this MicroPython has no tls module; install 1.23 or later")
        context: Any = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
        context.verify_mode = tls.CERT_REQUIRED
        try:
            context.load_verify_locations(ca)
        except ValueError:
            raise OSError("broker.ca is not a certificate")
        _contexts[ca] = context
    return _contexts[ca]


def _look_up(host: str, port: int) -> "Any":
    answer, uses = _answers.get((host, port), (None, 0))
    if uses % _LOOK_UP_EVERY == 0:
        try:
            answer = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
        except (OSError, IndexError):
            if answer is None:
                raise OSError("no address found for " + host)
    _answers[host, port] = (answer, uses + 1)
    return answer
