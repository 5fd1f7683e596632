"""From leaving state C until the coil is released, in real time, in MicroPython on this host."""

import json
import subprocess
from pathlib import Path

from gtime.common import micropython

HERE = Path(__file__).parent
TRIALS = 30


def worst_ms(load: str) -> float:
    paths = (HERE / "on_micropython", HERE.parent / "tests/on_micropython")
    command = [*micropython.command(2048), "-m", "opening", load, str(TRIALS)]
    return (
        max(json.loads(subprocess.check_output(command, env=micropython.environment(*paths))))
        / 1000
    )


if __name__ == "__main__":
    print(f"Worst of {TRIALS} openings each; the limit is 50 ms. This takes a minute.", flush=True)
    idle = worst_ms("idle")
    print(f"  idle                               {idle:5.1f} ms", flush=True)
    busy = worst_ms("busy")
    print(f"  signing, writing and reconnecting  {busy:5.1f} ms, {busy / idle:.2f} times idle")
