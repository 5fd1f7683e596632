"""Finds MicroPython and the firmware, and says how to run one in the other."""

import os
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

from ..errors import GtimeError

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the firmware inside the package; a checkout has it alongside.
FIRMWARE = (
    _PACKAGE / "_firmware" if (_PACKAGE / "_firmware").is_dir() else _PACKAGE.parent / "firmware"
)


class FailureError(GtimeError):
    def __init__(self, last_line: str, status: int) -> None:
        super().__init__(f"MicroPython failed: {last_line}")
        self.last_line, self.status = last_line, status


def command(heap_kib: int = 2048) -> list[str]:
    if find_spec("micropython_unix"):
        program = [sys.executable, "-P", "-c", "from micropython_unix import main; exit(main())"]
    elif installed := shutil.which("micropython"):
        program = [installed]
    else:
        raise GtimeError("MicroPython was not found. Install it (Debian: apt install micropython).")
    return [*program, "-X", f"heapsize={heap_kib}K"]


def environment(*more_paths: Path) -> dict[str, str]:
    paths = ":".join(str(path) for path in (FIRMWARE, *more_paths))
    return {**os.environ, "MICROPYPATH": f"{paths}:.frozen"}


def run(*words: str, given: bytes = b"", heap_kib: int = 2048) -> bytes:
    """Return what it prints, or raise FailureError with its last line."""
    done = subprocess.run(
        [*command(heap_kib), *words],
        input=given,
        env=environment(),
        capture_output=True,
        check=False,
        umask=0o077,
    )
    if done.returncode:
        said = (done.stdout + done.stderr).decode(errors="replace").strip()
        raise FailureError(said.rpartition("\n")[2], done.returncode)
    return done.stdout
