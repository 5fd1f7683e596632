"""A Raspberry Pi under Linux: an MCP3208 through the kernel's IIO driver, PWM and GPIO by sysfs.

systemd restarts it if it ends. There is no watchdog for a hang; a charger's hold circuit is one.
"""

import _thread
import os
import time

from boards import tty
from boards.physical import PhysicalBoard
from core import files
from core.digest import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from boards.wiring import Wiring
    from core.seams import Stream
    from core.settings import Section

SYS = os.getenv("GTIME_SYSFS") or "/sys"
_PWM_CHANNELS = {12: 0, 18: 0, 13: 1, 19: 1}
_PWM_PERIOD_NS = 1_000_000


class RaspberryPi(PhysicalBoard):
    def __init__(self, folder: str, wiring: "Wiring") -> None:
        super().__init__(folder, wiring)
        address = files.read(SYS + "/class/net/eth0/address") or files.read(
            SYS + "/class/net/wlan0/address"
        )
        self.mac = (
            bytes.fromhex(address.decode().strip().replace(":", ""))
            if address
            else b"\x02" + sha256(folder.encode())[:5]
        )

    def analog(self, number: int) -> "Callable[[], int]":
        device = _find("/bus/iio/devices", "name", b"mcp3208", "load the mcp3208 overlay")
        return _reader(f"{device}/in_voltage{number}_raw")

    def input(self, number: int) -> "Callable[[], int]":
        return _reader(_gpio(number, b"in"))

    def output(self, number: int) -> "Callable[[int], object]":
        write = _writer(_gpio(number, b"low"))
        return lambda level: write(b"1" if level else b"0")

    def pwm(self, number: int) -> "Callable[[int], object]":
        if number not in _PWM_CHANNELS:
            raise ValueError(f"GPIO {number} has no hardware PWM; use 12, 13, 18 or 19")
        folder = _export(
            SYS + "/class/pwm/pwmchip0", "pwm", _PWM_CHANNELS[number], "load the pwm overlay"
        )
        for name, value in (
            ("period", _PWM_PERIOD_NS),
            ("duty_cycle", _PWM_PERIOD_NS),
            ("enable", 1),
        ):
            _writer(f"{folder}/{name}")(b"%d" % value)
        write = _writer(folder + "/duty_cycle")
        return lambda duty: write(b"%d" % (duty * _PWM_PERIOD_NS // 10_000))

    def duty_meter(self, number: int) -> "Callable[[], int]":
        raise ValueError("a Raspberry Pi cannot time a pilot")

    def start_timer(self, period_ms: int, tick: "Callable[[], None]") -> None:
        """A thread, so that it goes on while the main loop waits for the SD card."""

        def loop() -> None:
            while True:
                time.sleep_ms(period_ms)
                tick()

        _thread.start_new_thread(loop, ())

    def name_server(self) -> tuple[str, int]:
        for line in (files.read("/etc/resolv.conf") or b"").decode().split("\n"):
            words = line.split()
            if words[:1] == ["nameserver"] and "." in words[-1]:
                return words[1], 53
        raise OSError("no IPv4 name server")

    def open_serial(self, wiring: "Section", baud: int, framing: str, inverted: bool) -> "Stream":
        return tty.open_serial(wiring, baud, framing, inverted)

    def count_pulses(self, wiring: "Section", debounce_ms: int) -> "Callable[[], int]":
        read = self.input(self.wiring.pin(wiring, "pin", "input"))
        seen = [0, 0]  # Pulses, and for how long the line has been high

        def poll() -> None:
            high = read()
            if not high and seen[1] >= debounce_ms:
                seen[0] = (seen[0] + 1) & 0x3FFFFFFF
            seen[1] = min(seen[1] + 2, debounce_ms) if high else 0

        self.start_timer(2, poll)
        return lambda: seen[0]


def _find(folder: str, attribute: str, start: bytes, remedy: str) -> str:
    try:
        names = os.listdir(SYS + folder)
    except OSError:
        names = []
    for name in names:
        path = f"{SYS}{folder}/{name}"
        if os.stat(path)[0] & 0x4000 and (files.read(f"{path}/{attribute}") or b"").startswith(
            start
        ):
            return path
    raise ValueError(f"no {start.decode()} under {SYS}{folder}; {remedy}")


def _export(chip: str, prefix: str, number: int, remedy: str) -> str:
    folder = f"{chip}/{prefix}{number}"
    try:
        if f"{prefix}{number}" not in os.listdir(chip):
            _writer(chip + "/export")(b"%d" % number)
            time.sleep_ms(200)  # For udev to set the new files' rights
    except OSError:
        raise ValueError(f"{folder} cannot be had; {remedy}")
    return folder


def _gpio(number: int, direction: bytes) -> str:
    remedy = "is this a Raspberry Pi, and is the user in the group gpio?"
    base = int(files.read(_find("/class/gpio", "label", b"pinctrl-", remedy) + "/base") or b"")
    folder = _export(SYS + "/class/gpio", "gpio", base + number, remedy)
    _writer(folder + "/direction")(direction)
    return folder + "/value"


def _reader(path: str) -> "Callable[[], int]":
    file: Any = open(path, "rb")  # noqa: SIM115  # It stays open, for speed.
    buffer = bytearray(8)

    def read() -> int:
        file.seek(0)
        size, value, at = file.readinto(buffer), 0, 0
        while at < size and 48 <= buffer[at] <= 57:
            value, at = 10 * value + buffer[at] - 48, at + 1
        if not at:
            raise OSError("not a number")
        return value

    return read


def _writer(path: str) -> "Callable[[bytes], object]":
    file = open(path, "wb")  # noqa: SIM115

    def write(value: bytes) -> None:
        file.seek(0)
        file.write(value)

    return write


def make(folder: str, wiring: "Wiring") -> RaspberryPi:
    return RaspberryPi(folder, wiring)
