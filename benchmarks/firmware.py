"""The firmware's costs: instructions on the emulated Cortex-M3, heap and flash on this host.

The instructions need GTIME_TEST_SERVERS, as `make servers` builds it.
"""

import ast
import json
import platform
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from gtime.common import micropython
from gtime.fleet import bundle, targets
from tests.support import servers
from tests.support.emulator import emulator

PROGRAMS = Path(__file__).parent / "on_micropython"
HEAP_KIB = 160
MIB_SECTORS = 256


def sources(*programs: str) -> dict[str, Path]:
    found = {f"{name}.py": PROGRAMS / f"{name}.py" for name in ("bench_board", *programs)}
    found["launch.py"] = micropython.FIRMWARE / "launch.py"
    for package in ("core", "meter", "save"):
        for path in (micropython.FIRMWARE / package).glob("*.py"):
            found[f"{package}/{path.name}"] = path
    return found


def on_emulator(*functions: str) -> dict[str, float]:
    figures = {}
    with emulator(counting=True) as port, targets.open_target("emulator", port, Path(), 0) as board:
        assert isinstance(board, targets.EmulatorTarget)
        for name, path in sources("instructions", "plain").items():
            if not name.startswith("save/"):
                board.write(
                    name.replace(".py", ".mpy"),
                    bundle.compile_module(path.read_text(), name, "armv7m"),
                )
        for function in functions:
            board.reset()
            said = board.run(f"import instructions\nprint(instructions.{function}())")
            figures |= ast.literal_eval(said)
    return figures


def precompile(folder: Path) -> None:
    """As for a board, since compiling takes more heap than running does."""
    for name, path in sources("endurance").items():
        compiled = (folder / name).with_suffix(".mpy")
        compiled.parent.mkdir(exist_ok=True)
        if path.stem == "_kernel" and platform.machine() != "x86_64":
            shutil.copy(path, compiled.parent)  # The only machine code; the host makes its own.
        else:
            compiled.write_bytes(bundle.compile_module(path.read_text(), name, "x64"))


def on_host(compiled: Path, function: str, *words: object) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        command = [*micropython.command(HEAP_KIB), "-m", "endurance", function, folder]
        environment = micropython.environment() | {"MICROPYPATH": f"{compiled}:.frozen"}
        return json.loads(subprocess.check_output([*command, *map(str, words)], env=environment))


def row(name: str, value: float, target: str = "", baseline: float | None = None) -> None:
    plainly = "" if baseline is None else f"{baseline:,.0f}"
    print(f"  {name:<52}{value:>12,.0f}{target:>15}{plainly:>13}", flush=True)


def heading(title: str) -> None:
    print(f"{title:<54}{'measured':>12}{'target':>15}{'plain':>13}", flush=True)


def instructions() -> None:
    heading("Instructions on the emulated Cortex-M3")
    found = on_emulator("sampling", "three_phases", "bursts", "signing")
    row("a pair, with cycles, windows and registers", found["pair"], "<= 200", found["plain_pair"])
    row("  of which sums and cycles", found["kernel"])
    row("  windows, registers and their garbage", found["pair"] - found["kernel"])
    row("a pair of three, with cycles of unequal length", found["three_phases"], "<= 200")
    row("a pair in bursts at 2 kHz", found["bursts"])
    row("an idle turn of the main loop", found["turn"])
    row(
        "bytes allocated in a window's samples and cycles",
        found["bytes"],
        "0",
        found["plain_bytes"],
    )
    row("bytes allocated in closing it, once a second", found["window_bytes"])
    row("a signature", found["signature"], "<= 20,000,000", found["plain_signature"])
    row("its longest slice", found["slice"], "<= 1,000,000", found["plain_signature"])
    row("  a collection alone", found["collection"])


def endurance() -> None:
    with tempfile.TemporaryDirectory() as name:
        compiled = Path(name)
        precompile(compiled)
        heading("Days of quarter hours in 1 MiB of journal")
        for phases, label in ((1, "one phase"), (3, "three phases")):
            row(label, int(on_host(compiled, "capacity", MIB_SECTORS, phases)), ">= 30")
        print(f"A week in a {HEAP_KIB} KiB heap, offline on days 3 to 5; the target is no growth")
        print("  Every 10 s: one window, of 3 cycles and a bridged gap, and 5 ticks of the pilot.")
        for kind in ("meter", "charger"):
            week = on_host(compiled, "week", kind)
            print(
                f"  {kind}: {week['records']} records,"
                f" all receipted, after a backlog of {week['backlog']}\n"
                "    live bytes by day:",
                *(f"{size:,}" for size in week["live"]),
                flush=True,
            )


if __name__ == "__main__":
    if servers.ROOT:
        instructions()
    else:
        print("Instructions are not counted: GTIME_TEST_SERVERS is not set. See `make servers`.")
    endurance()
