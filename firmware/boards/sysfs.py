"""A Raspberry Pi's pins as Linux offers them: the converter by IIO, PWM and GPIO by sysfs."""

import os
import time

from core import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

SYS = os.getenv("GTIME_SYSFS") or "/sys"
_BROADCOM = {12: 0, 18: 0, 13: 1, 19: 1}
# Each model's PWM device, and its channel for each pin. The chip's number differs by kernel.
_PWM_DEVICES = {
    "1f00098000.pwm": {12: 0, 13: 1, 18: 2, 19: 3},  # Pi 5
    "fe20c000.pwm": _BROADCOM,  # Pi 4
    "3f20c000.pwm": _BROADCOM,  # Pi 2, 3 and Zero 2
    "2020c000.pwm": _BROADCOM,  # Pi 1 and Zero
}


def converter_channel(number: int) -> str:
    remedy = "install deploy/raspberry-pi/mcp3208.dts as docs/boards.md says"
    return f"{_find('/bus/iio/devices', 'name', b'mcp3208', remedy)}/in_voltage{number}_raw"


def gpio(number: int, direction: bytes) -> str:
    remedy = "is this a Raspberry Pi, and is the user in the group gpio?"
    base = int(files.read(_find("/class/gpio", "label", b"pinctrl-", remedy) + "/base") or b"")
    folder = _export(SYS + "/class/gpio", "gpio", base + number, remedy)
    writer(folder + "/direction")(direction)
    return folder + "/value"


def pull_up(number: int) -> bool:
    """sysfs cannot, but Raspberry Pi OS has a command that does. Return whether it did."""
    return not os.system(f"pinctrl set {number} pu 2>/dev/null")


def pwm(number: int) -> str:
    for chip in _names("/class/pwm"):
        chip = f"{SYS}/class/pwm/{chip}"  # noqa: PLW2901
        for device, channels in _PWM_DEVICES.items():
            if _links_to(chip + "/device", device):
                return _export(chip, "pwm", channels[number], "is the user in the group gpio?")
    known = ", ".join(_PWM_DEVICES)
    raise ValueError(f"no chip under {SYS}/class/pwm is one of {known}; load the pwm overlay")


def reader(path: str) -> "Callable[[], int]":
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


def writer(path: str) -> "Callable[[bytes], object]":
    file = open(path, "wb")  # noqa: SIM115

    def write(value: bytes) -> None:
        file.seek(0)
        file.write(value)

    return write


def _links_to(link: str, name: str) -> bool:
    """MicroPython cannot read a link, so see whether its target's folder has it by that name."""
    try:
        return os.stat(link)[1] == os.stat(f"{link}/../{name}")[1]
    except OSError:
        return False


def _names(folder: str) -> list[str]:
    try:
        return os.listdir(SYS + folder)
    except OSError:
        return []


def _find(folder: str, attribute: str, start: bytes, remedy: str) -> str:
    for name in _names(folder):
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
            writer(chip + "/export")(b"%d" % number)
            time.sleep_ms(200)  # For udev to set the new files' rights
    except OSError:
        raise ValueError(f"{folder} cannot be had; {remedy}")
    return folder
