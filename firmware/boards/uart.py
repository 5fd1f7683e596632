"""A microcontroller's serial port, as a Stream."""

import machine

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class Serial:
    def __init__(self, pins: tuple[int, int, int], baud: int, framing: str, inverted: bool) -> None:
        number, rx, tx = pins
        self._uart: Any = machine.UART(
            number,
            baudrate=baud,
            bits=int(framing[0]),
            parity={"N": None, "E": 0, "O": 1}[framing[1]],
            stop=int(framing[2]),
            rx=machine.Pin(rx, machine.Pin.IN, machine.Pin.PULL_UP),  # P1 is an open collector.
            tx=machine.Pin(tx),
            rxbuf=2048,
            timeout=0,
            invert=machine.UART.INV_RX if inverted else 0,
        )

    def readinto(self, buffer: bytearray) -> int | None:
        """A UART reads 0 bytes on some ports when it has none, which would mean closed."""
        return self._uart.readinto(buffer) or None

    def write(self, data: bytes) -> int | None:
        return self._uart.write(data) or None

    def close(self) -> None:
        self._uart.deinit()
