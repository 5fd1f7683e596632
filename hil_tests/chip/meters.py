"""Other makers' meters, wired to a board. Each counts a steady 3.6 kW: 1 Wh a second."""

import struct

from tests.support.boards import crc16, telegram

_START_WH = 5_000_000
_PULSE_MS = 30


def wire(site):
    """Give each point with a source its meter."""
    for point in site.settings["points"]:
        source = point.get("source", {})
        if "wiring" in source:
            site.devices.append(
                {"p1": _P1, "modbus": _Modbus, "s0": _S0}[source["type"]](site, source)
            )


class _Meter:
    def __init__(self, site, source):
        self._site, self._wiring, self._source = site, source["wiring"], source
        self._port = self._wiring.get("uart", self._wiring.get("device"))
        self._sent = 0

    def _seconds(self):
        return self._site.board.unix_ms / 1000 % 1_000_000

    def _send(self, data):
        self._site.change(uart={self._port: data.hex()})


class _P1(_Meter):
    def __call__(self):
        if (second := int(self._seconds())) != self._sent:
            self._sent = second
            self._send(telegram(second, _START_WH + second))


class _Modbus(_Meter):
    """Eastron meters, at every address."""

    def __call__(self):
        request = bytes.fromhex(self._site.board.report["uart"].get(self._port, ""))
        if len(request) != 8 or crc16(request, 0xFFFF):
            return
        address, function, start, words = struct.unpack(">BBHH", request[:6])
        values = {0x48: int(_START_WH + self._seconds()) / 1000, 0x0C: 3600, 0x34: 3600}
        data = (struct.pack(">f", values.get(at, 1)) for at in range(start, start + words, 2))
        body = bytes((address, function, 2 * words)) + b"".join(data)
        self._send(body + struct.pack("<H", crc16(body, 0xFFFF)))


class _S0(_Meter):
    """An open collector with no resistor, whose contact bounces as it closes and opens."""

    def __call__(self):
        period_ms = 1_000_000 / self._source["pulses_per_kwh"]
        pin, number = self._wiring["pin"], int(self._site.board.now_ms // period_ms) + 1
        if number != self._sent:
            self._sent, at_ms = number, number * period_ms
            levels = ((0, 0), (0.4, None), (0.9, 0), (_PULSE_MS, None), (30.5, 0), (31, None))
            edges = [[at_ms + after_ms, pin, level] for after_ms, level in levels]
            self._site.change(edges=edges, inputs={pin: None})
