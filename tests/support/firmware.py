"""Asks real MicroPython to evaluate expressions."""

import subprocess
from pathlib import Path

from gtime.common import micropython

_PROGRAM = """
import sys
from core import cbor, cose, p256
from core.digest import sha256
while True:
    line = sys.stdin.readline()
    if not line:
        break
    try:
        print(repr(eval(line)))
    except ValueError:
        print("ValueError")
"""
RIG = Path(__file__).parent.parent / "on_micropython"


class Firmware:
    def __init__(self):
        self.process = subprocess.Popen(
            [*micropython.command(), "-c", _PROGRAM],
            env=micropython.environment(RIG),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def eval(self, expression):
        """Return the value, or the class ValueError if it raised that."""
        print(expression, file=self.process.stdin, flush=True)
        return eval(self.process.stdout.readline())
