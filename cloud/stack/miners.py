"""Runs the miner firmware on this machine."""

import signal
import subprocess
from pathlib import Path

from ..common import micropython
from .child import Child, ending_with_parent

_HEAP_KIB = 12 * 1024  # Room for a block of 10,000 enrolments. A larger heap only allocates slower.


def command(folder: Path) -> list[str]:
    return [*micropython.command(_HEAP_KIB), "-m", "launch", str(folder)]


def start(folder: Path) -> Child:
    def spawn() -> "subprocess.Popen[bytes]":
        with (folder / "console.log").open("ab") as log:
            return subprocess.Popen(
                command(folder),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=micropython.environment(),
                umask=0o077,
                start_new_session=True,
                preexec_fn=ending_with_parent(signal.SIGTERM),  # noqa: PLW1509
            )

    return Child(f"miner {folder.name}", spawn)
