"""ESP32, ESP32-S3 and ESP32-C3."""

import esp32
import machine

from boards.microcontroller import Microcontroller

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring

_LOW_MV, _SPAN_MV = 150, 2_300  # Where the converter is linear at 11 dB


class Esp32(Microcontroller):
    range_mv = (_LOW_MV, _SPAN_MV)

    def internal_analog(self, number: int) -> "Callable[[], int]":
        """Use the chip's own calibration. Beyond the linear range a sample is put at a rail."""
        read_uv = machine.ADC(machine.Pin(number), atten=machine.ADC.ATTN_11DB).read_uv
        return lambda: min(max((read_uv() // 1000 - _LOW_MV) * 4096 // _SPAN_MV, 0), 4095)

    def flash(self) -> "Any":
        partitions = esp32.Partition.find(esp32.Partition.TYPE_DATA, label="vfs")
        if not partitions:
            raise ValueError("a charger needs MicroPython's usual littlefs partition, `vfs`")
        return partitions[0]

    def new_timer(self) -> "Any":
        return machine.Timer(0)


def make(folder: str, wiring: "Wiring") -> Esp32:
    return Esp32(folder, wiring)
