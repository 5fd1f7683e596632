"""Stands between devices and the broker: notes every record, and mistreats messages on demand."""

import asyncio
import threading
from collections import deque

from gtime.records import envelope, record

_PUBLISH, _PUBACK = 3, 4


class Proxy:
    def __init__(self, broker_port):
        self._broker_port = broker_port
        self._loop = asyncio.new_event_loop()
        self.pending = deque()
        """Faults for the next messages in either direction: "drop", "delay" or "repeat"."""
        self.signed = {}
        """The payload hashes that were seen under each device id and sequence number."""
        server = self._loop.run_until_complete(asyncio.start_server(self._serve, "127.0.0.1", 0))
        self.url = f"mqtt://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        threading.Thread(target=self._loop.run_forever, daemon=True).start()

    async def _serve(self, from_device, to_device):
        try:
            from_broker, to_broker = await asyncio.open_connection("127.0.0.1", self._broker_port)
        except OSError:
            to_device.close()
            return
        await asyncio.gather(
            self._pump(from_device, to_broker, to_device),
            self._pump(from_broker, to_device, to_broker),
        )

    async def _pump(self, reader, writer, back):
        try:
            while True:
                header, size = await reader.readexactly(1), 0
                while len(header) == 1 or header[-1] & 0x80:
                    header += await reader.readexactly(1)
                    size |= (header[-1] & 0x7F) << 7 * (len(header) - 2)
                body = await reader.readexactly(size)
                if header[0] >> 4 == _PUBLISH:
                    self._pass_on(header, body, writer, back)
                else:
                    writer.write(header + body)
        except (asyncio.IncompleteReadError, OSError):
            writer.close()

    def _pass_on(self, header, body, writer, back):
        at = 2 + int.from_bytes(body[:2])
        topic, packet_id, message = body[2:at], body[at : at + 2], body[at + 2 :]
        if topic.endswith(b"/up"):
            for signed in envelope.split(message):
                if isinstance(item := record.parse(signed), record.Record):
                    self.signed.setdefault((signed.signer, item.sequence), set()).add(
                        signed.payload_hash
                    )

        def send():
            if not writer.is_closing():
                writer.write(header + body)

        fault = self.pending.popleft() if self.pending and not topic.endswith(b"/status") else None
        if fault in ("drop", "delay"):  # The sender is told that all went well.
            back.write(bytes([_PUBACK << 4, 2]) + packet_id)
        else:
            send()
        if fault in ("delay", "repeat"):
            self._loop.call_later(1.5, send)
