"""Connections that never block."""

import errno
import socket

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.seams import Stream


def connect(host: str, port: int) -> "Stream":
    family, _, _, _, address = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)[0]
    connection = socket.socket(family, socket.SOCK_STREAM)
    try:
        connection.setblocking(False)
        connection.connect(address)
    except OSError as error:
        if error.errno != errno.EINPROGRESS:
            connection.close()
            raise
    return connection
