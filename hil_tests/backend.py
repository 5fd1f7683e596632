"""Stands in for broker and ledger, so that scenarios can cut the link and read signed records."""

import socket
from contextlib import suppress

from gtime.records import downlink, envelope, record

_CONNECT, _PUBLISH, _SUBSCRIBE, _PINGREQ = 1, 3, 8, 12


class Backend:
    def __init__(self, public_key, link_key, address=("127.0.0.1", 0)):
        self.public_key, self.link_key = public_key, link_key
        self._server = socket.create_server(address)
        self._server.setblocking(False)
        self.port = self._server.getsockname()[1]
        self._link, self._incoming = None, b""
        self.reachable = True
        self.records = []

    def close(self):
        self.hang_up()
        self._server.close()

    def hang_up(self):
        if self._link:
            self._link.close()
        self._link, self._incoming = None, b""

    def send(self, message):
        body = b"\x00\x01t" + message
        self._write(bytes([0x30, len(body) & 127 | 128, len(body) >> 7]) + body)

    def pump(self):
        with suppress(BlockingIOError):
            while True:
                link, _ = self._server.accept()
                self.hang_up()
                self._link = link
                link.setblocking(False)
                link.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if not self.reachable:
            self.hang_up()
        with suppress(OSError):
            while self._link and (data := self._link.recv(65536)):
                self._incoming += data
        while self._take_packet():
            pass

    def _write(self, data):
        with suppress(OSError):
            if self._link:
                self._link.sendall(data)

    def _take_packet(self):
        data = self._incoming
        at = 3 if data[1:2] >= b"\x80" else 2
        size = sum((byte & 127) << 7 * place for place, byte in enumerate(data[1:at]))
        if len(data) < at + size:
            return False
        kind, body, self._incoming = data[0] >> 4, data[at : at + size], data[at + size :]
        if kind == _PUBLISH:
            at = 2 + body[1]
            self._write(b"\x40\x02" + body[at : at + 2])
            if body[:at].endswith(b"/up"):
                self._take_records(body[at + 2 :])
        answers = {
            _CONNECT: b"\x20\x02\0\0",
            _SUBSCRIBE: b"\x90\x03" + body[:2] + b"\1",
            _PINGREQ: b"\xd0\0",
        }
        self._write(answers.get(kind, b""))
        return True

    def _take_records(self, message):
        for signed in envelope.split(message):
            assert signed.is_signed_by(self.public_key)
            new, last = record.parse(signed), self.records[-1:]
            if not last or (new.sequence, new.previous) == (
                last[0].sequence + 1,
                last[0].envelope.payload_hash,
            ):
                self.records.append(new)
        last = self.records[-1]
        self.send(downlink.receipt(self.link_key, last.sequence + 1, last.envelope.payload_hash))
