"""The files that go into a board's slot."""

import json
import re
import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mpy_cross

from .. import micropython
from ..errors import GtimeError, InputError
from . import flash
from .broker import Address
from .hardware import BOARDS

_PACKAGES = {
    "meter": ("core", "meter"),
    "save": ("core", "meter", "save"),
    "miner": ("core", "miner"),
}
_SECRETS = ("link_key", "broker", "wifi", "update_key")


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
            raise InputError(f"The settings are wrong: {failure.last_line}.") from None


def build(board_name: str, settings: dict[str, Any]) -> dict[str, bytes]:
    """Return each file by its path in the slot. None holds a secret."""
    board, root = BOARDS[board_name], micropython.FIRMWARE
    sources = [root / "launch.py"]
    sources += [
        root / "boards" / f"{name}.py"
        for name in ("__init__", "profiles", "wiring", *board.modules)
    ]
    sources += [
        path
        for package in _PACKAGES[settings["role"]]
        for path in sorted((root / package).glob("*.py"))
    ]
    contents = {"settings.json": json.dumps(settings, sort_keys=True).encode()}
    for source in sources:
        name = source.relative_to(root)
        if source.stem == "capture" or (board.architecture and source.stem == "_kernel_plain"):
            continue  # Never imported there, and flash is scarce.
        if board.architecture is None:
            contents[str(name)] = source.read_bytes()
        else:
            contents[str(name.with_suffix(".mpy"))] = _compile(
                source, str(name), board.architecture
            )
    return contents


def pack(contents: dict[str, bytes]) -> bytes:
    """Join files as firmware/core/update.py takes them apart."""
    return b"".join(
        bytes([len(name)]) + name.encode() + len(data).to_bytes(4) + data
        for name, data in contents.items()
    )


def _compile(source: Path, name: str, architecture: str) -> bytes:
    with tempfile.NamedTemporaryFile(suffix=".mpy") as output:
        command = [
            mpy_cross.mpy_cross,
            f"-march={architecture}",
            "-s",
            name,
            "-o",
            output.name,
            str(source),
        ]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            raise GtimeError(f"{name} does not compile: {done.stderr.strip()}")
        return Path(output.name).read_bytes()
