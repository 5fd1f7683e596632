"""Puts MicroPython itself on a board."""

import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ..errors import GtimeError, InputError
from .hardware import BOARDS


def write(board: str, port: str, image: Path, drive: Path | None) -> None:
    """Neither way erases the file system."""
    offset = BOARDS[board].image_offset
    with image.open("rb") as file:
        magic = file.read(4)
    if offset is not None:
        if magic[:1] != b"\xe9":
            raise InputError(f"{image} is no ESP32 image. Use the .bin file for this chip.")
        if not find_spec("esptool"):
            raise InputError(
                "Writing an image needs the extra: in a clone, run pip install '.[esp32]'"
            )
        chip = board.replace("_", "")
        options = ["--chip", chip, "--port", port, "write-flash", hex(offset), str(image)]
        run_tool([sys.executable, "-m", "esptool", *options], "esptool")
    elif not board.startswith("pico") or magic != b"UF2\n":
        raise InputError(f"{image} is no image for {board}. A Pico takes a .uf2 file.")
    elif drive is None or not (drive / "INFO_UF2.TXT").exists():
        raise InputError(
            "Plug the Pico in with BOOTSEL held, and name the drive that appears with --drive."
        )
    else:
        shutil.copyfile(image, drive / image.name)


def run_tool(command: list[str], name: str) -> None:
    if subprocess.run(command, stdout=sys.stderr, check=False).returncode:
        raise GtimeError(f"{name} failed; the lines above say why.")
