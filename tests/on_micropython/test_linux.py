import _thread
import socket
import time

from boards import linux


class SilentServer:
    """In place of `socket`: a look-up waits until it is let go."""

    def __init__(self):
        self.gate = _thread.allocate_lock()
        self.gate.acquire()

    def __getattr__(self, name):
        return getattr(socket, name)

    def getaddrinfo(self, *question):
        with self.gate:
            return socket.getaddrinfo(*question)


def test_a_silent_name_server_holds_nothing_up_and_the_systems_names_work():
    linux.socket = server = SilentServer()
    name = linux.Name("localhost")
    for now_ms in range(0, 60_000, 1_000):
        name.poll(now_ms)
    assert name.address is None
    server.gate.release()
    for _ in range(3_000):
        time.sleep_ms(0 if name.address else 10)
    assert name.address in ("127.0.0.1", "::1")
