"""MicroPython on an emulated Cortex-M3, behind a pseudo-terminal. .ci/emulator builds it."""

import os
import subprocess
import tty
from contextlib import contextmanager

from tests.support.servers import ROOT

_QEMU = "qemu-system-arm -machine mps2-an385 -display none -monitor null -semihosting -serial stdio"


@contextmanager
def emulator(image="m3", counting=False):
    """With `counting`, its timers run by instructions: one nanosecond for each."""
    far, near = os.openpty()
    tty.setraw(near)
    command = ["chroot", ROOT, *_QEMU.split(), "-kernel", f"/opt/cortex-{image}.elf"]
    command += ["-icount", "shift=0"] if counting else []
    with subprocess.Popen(command, stdin=far, stdout=far) as process:
        try:
            yield os.ttyname(near)
        finally:
            process.kill()
            os.close(far)
            os.close(near)
