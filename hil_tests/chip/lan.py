"""A network of the test's own, in a namespace, from which nothing can leave the machine."""

import ctypes
import fcntl
import os
import socket
import struct
import subprocess
from contextlib import ExitStack, contextmanager, suppress

HOST, BOARD = "192.0.2.1", "192.0.2.2"  # As in board/radio.c
_NEW_NETWORK = 0x40000000
_SET_INTERFACE, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002
_AN_ADDRESS = b"\0\1\0\1"
_NTP_EPOCH_S = 2_208_988_800


class Lan:
    """Its name server knows every name as this host, whose time server follows the board."""

    def __init__(self, tap, time_server, name_server):
        self._tap, self._time_server, self._name_server = tap, time_server, name_server
        self.reachable = True
        """Whether TCP gets through. The time server answers either way."""

    def exchange(self, frames, unix_ms):
        """Take the board's frames, and return those for it."""
        for frame in filter(self._passes, frames):
            os.write(self._tap, frame)
        self.serve(unix_ms)
        waiting = []
        with suppress(BlockingIOError):
            while True:
                waiting.append(os.read(self._tap, 2048))
        return list(filter(self._passes, waiting))

    def serve(self, unix_ms):
        with suppress(BlockingIOError):
            request, sender = self._time_server.recvfrom(64)
            now = ((round(unix_ms) + 1000 * _NTP_EPOCH_S << 32) // 1000).to_bytes(8)
            self._time_server.sendto(b"\x24\x02" + bytes(22) + request[40:48] + now + now, sender)

        with suppress(BlockingIOError):
            query, sender = self._name_server.recvfrom(512)
            question = query[12 : query.index(0, 12) + 5]
            found = question.endswith(_AN_ADDRESS)
            answer = b"\xc0\x0c" + _AN_ADDRESS + struct.pack(">IH4s", 60, 4, socket.inet_aton(HOST))
            counts = struct.pack(">5H", 0x8180, 1, found, 0, 0)
            self._name_server.sendto(query[:2] + counts + question + answer * found, sender)

    def _passes(self, frame):
        return self.reachable or frame[12:14] != b"\x08\x00" or frame[23] != socket.IPPROTO_TCP


@contextmanager
def namespace():
    """Move this thread, and all that it starts, there and back. It needs root."""
    libc = ctypes.CDLL(None, use_errno=True)
    with ExitStack() as cleanup:
        outside = cleanup.enter_context(open("/proc/thread-self/ns/net"))
        if libc.unshare(_NEW_NETWORK):
            raise OSError(ctypes.get_errno(), "no network namespace can be made; run this as root")
        cleanup.callback(libc.setns, outside.fileno(), _NEW_NETWORK)
        tap = os.open("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK)
        cleanup.callback(os.close, tap)
        fcntl.ioctl(tap, _SET_INTERFACE, struct.pack("16sH22x", b"tap0", _TAP_WITHOUT_HEADER))
        commands = f"link set lo up\naddress add {HOST}/24 dev tap0\nlink set tap0 up\n"
        subprocess.run(["ip", "-batch", "-"], input=commands, text=True, check=True)
        servers = [cleanup.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
        for server, port in zip(servers, (123, 53), strict=True):
            server.bind((HOST, port))
            server.setblocking(False)
        yield Lan(tap, *servers)
