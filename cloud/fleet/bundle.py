"""The files that go into a board's slot."""

import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mpy_cross

from ..common import micropython
from ..errors import GtimeError, InputError
from ..inputs.broker import Address
from . import compaction, flash
from .hardware import BOARDS

_PACKAGES = {
    "meter": ("core", "meter"),
    "save": ("core", "meter", "save"),
    "miner": ("core", "miner"),
}
_SECRETS = ("link_key", "broker", "wifi", "update_key")
# What each way of measuring needs, and the others do not
_MODULES_BY_USE = {
    "converter": {"_kernel", "_kernel_plain", "burst", "ring", "sampler"},
    "chip": {"atm90e32", "integrated"},
    "p1": {"sources", "copied", "crc", "follower", "obis", "p1", "port", "uart"},
    "modbus": {"sources", "copied", "crc", "follower", "modbus", "models", "port", "rtu", "uart"},
    "s0": {"sources", "copied", "pulses", "s0"},
}
_PART_BYTES = 8_188  # Two blocks of littlefs, and little enough for a board to hold while unpacking
_WRONG_SETTINGS = 2


def release() -> list[int]:
    return [int(number) for number in re.findall(r"\d+", version("gtime"))[:3]]


def check(board: str, settings: dict[str, Any], wifi: dict[str, str] | None = None) -> None:
    """Have the firmware itself try the settings, on the host."""
    for name in _SECRETS:
        if name in settings:
            raise InputError(f"Leave `{name}` out of the settings: `gtime flash` writes it.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        extra: dict[str, Any] = {"wifi": wifi or {"ssid": "-"}} if BOARDS[board].has_wifi else {}
        if settings["role"] == "miner":
            extra = {"ledger_key": "00" * 65}
        flash.device_key(folder)
        login = {"username": "-", "password": "-", "link_key": "00" * 32}
        flash.configure(folder, login, Address("-", 1), settings | extra)
        try:
            micropython.run("-m", "preflight", name)
        except micropython.FailureError as failure:
            if failure.status == _WRONG_SETTINGS:
                raise InputError(f"The settings are wrong: {failure.last_line}.") from None
            raise GtimeError(
                f"GTIME's check of the settings failed: {failure.last_line}. That is a fault in "
                "GTIME, and not in the settings. Please report it, with the settings."
            ) from None


def build(board_name: str, settings: dict[str, Any]) -> dict[str, bytes]:
    """Return each file by its path in the slot. None holds a secret."""
    architecture, root = BOARDS[board_name].architecture, micropython.FIRMWARE
    contents = {"settings.json": flash.as_json(settings)}
    names = _modules(board_name, settings)
    if architecture is None:
        return contents | {f"{name}.py": (root / f"{name}.py").read_bytes() for name in names}
    compacted = compaction.compact({name: (root / f"{name}.py").read_text() for name in names})
    code = {
        f"{name}.mpy": compile_module(source, name.replace("/", "."), architecture, "-O3")
        for name, source in compacted.items()
    }
    contents |= {name: code.pop(name) for name in ("launch.mpy", "packed.mpy")}
    return contents | _in_parts(code)


def _modules(board_name: str, settings: dict[str, Any]) -> list[str]:
    """Return only those that these settings can import, since flash is scarce."""
    board, role = BOARDS[board_name], settings["role"]
    used = {point["source"]["type"] for point in settings.get("points", ()) if point.get("source")}
    wiring = settings.get("board", {})
    used |= {"converter"} if wiring.get("channels") or wiring.get("mcp3208") else set()
    used |= {"chip"} if wiring.get("atm90e32") else set()
    unused = {"capture"}.union(*_MODULES_BY_USE.values())
    unused = unused.difference(*(_MODULES_BY_USE[kind] for kind in used))
    unused |= {"_kernel_plain"} if board.architecture else set()
    boards = ["__init__", "profiles", "wiring", *board.modules]
    boards += ["station"] if role == "save" else []
    names = ["launch", "packed", *(f"boards/{name}" for name in boards if name not in unused)]
    names += ["simulators/__init__", "simulators/emulator"] if board_name == "emulator" else []
    for package in _PACKAGES[role]:
        paths = sorted((micropython.FIRMWARE / package).glob("*.py"))
        names += [f"{package}/{path.stem}" for path in paths if path.stem not in unused]
    return names


def _in_parts(code: dict[str, bytes]) -> dict[str, bytes]:
    """Fill as few files as may be, as firmware/packed.py reads them."""
    parts: list[bytes] = []
    index = ""
    for name in sorted(code, key=lambda name: -len(code[name])):
        roomy = (at for at, part in enumerate(parts) if len(part + code[name]) <= _PART_BYTES)
        number = next(roomy, len(parts))
        parts += [b""] * (number == len(parts))
        index += f"/{name} {number} {len(parts[number])}\n"
        parts[number] += code[name]
    return {"code.index": index.encode()} | {f"code.{at}": part for at, part in enumerate(parts)}


def pack(contents: dict[str, bytes]) -> bytes:
    """Join files as firmware/core/update.py takes them apart."""
    return b"".join(
        bytes([len(name)]) + name.encode() + len(data).to_bytes(4) + data
        for name, data in contents.items()
    )


def compile_module(source: str, name: str, architecture: str, *options: str) -> bytes:
    """With the option -O3 there are no line numbers, which saves a board memory."""
    with tempfile.NamedTemporaryFile(suffix=".mpy") as output:
        command = [mpy_cross.mpy_cross, f"-march={architecture}", *options, "-s", name]
        done = subprocess.run(
            [*command, "-o", output.name, "-"],
            input=source,
            capture_output=True,
            encoding="utf-8",
            check=False,
        )
        if done.returncode:
            raise GtimeError(f"{name} does not compile: {done.stderr.strip()}")
        return Path(output.name).read_bytes()
