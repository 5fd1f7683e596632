"""Finds MicroPython and the firmware, and says how to run one in the other."""

import os
import shutil
import sys
from importlib.util import find_spec
from pathlib import Path

from .errors import GtimeError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the firmware inside the package; a checkout has it alongside.
FIRMWARE = (
    _PACKAGE / "_firmware" if (_PACKAGE / "_firmware").is_dir() else _PACKAGE.parent / "firmware"
)


def command(heap_kib: int = 2048) -> list[str]:
    if find_spec("micropython_unix"):
        program = [sys.executable, "-P", "-c", "from micropython_unix import main; exit(main())"]
    elif found := shutil.which("micropython"):
        program = [found]
    else:
        raise GtimeError("MicroPython was not found. Install it (Debian: apt install micropython).")
    return [*program, "-X", f"heapsize={heap_kib}K"]


def environment(*more_paths: Path) -> dict[str, str]:
    paths = ":".join(str(path) for path in (FIRMWARE, *more_paths))
    return {**os.environ, "MICROPYPATH": f"{paths}:.frozen"}
