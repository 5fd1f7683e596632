"""Where firmware is installed: a board behind a serial port, or a folder on a Raspberry Pi."""

import ast
import json
import secrets
import select
import shutil
import socket
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from mpremote.transport import TransportError
from mpremote.transport_serial import SerialTransport
from serial.tools import list_ports

from .. import files
from ..common import micropython
from ..errors import GtimeError, InputError
from ..inputs.broker import Address
from . import budget
from .hardware import BOARDS
from .images import run_tool

_CYCLE_MS = 20
_SILENT_S = 30  # A board that is erasing flash, or a busy host, can take seconds to answer.
_MPY_VERSION = (6, 3)
_OLDEST_MICROPYTHON = (1, 25)
_WATCHDOG_S = 60
# A Pico's converter's control register. The first firmware left it running into freed memory.
_STOP_CONVERTER = {"pico_w": 0x4004C000, "pico_2_w": 0x400A0000}
_WITH_WIFI_ON = """
import esp32, gc, network
network.WLAN(network.STA_IF).active(True)
gc.collect()
blocks = [region[2] for region in esp32.idf_heap_info(esp32.HEAP_DATA)]
print((gc.mem_alloc() + gc.mem_free() - max(blocks), blocks))  # "Free" includes the largest block.
"""
_FORGET = "import sys\nfor name in list(sys.modules): del sys.modules[name]\n"
# The emulator has no flash, so littlefs goes on spare RAM.
_EMULATOR_DISK = """
import os, uctypes, vfs
class Disk:
    def at(self, block, offset, size):
        return uctypes.bytearray_at(0x21000000 + 4096 * block + offset, size)
    def readblocks(self, block, data, offset=0): data[:] = self.at(block, offset, len(data))
    def writeblocks(self, block, data, offset=0): self.at(block, offset, len(data))[:] = data
    def ioctl(self, operation, argument): return {4: 256, 5: 4096}.get(operation, 0)
try: vfs.VfsLfs2(Disk())
except OSError: vfs.VfsLfs2.mkfs(Disk())
vfs.mount(vfs.VfsLfs2(Disk()), '/')
"""


class SerialTarget:
    def __init__(self, transport: SerialTransport) -> None:
        self._transport = transport

    def run(self, code: str) -> str:
        output, error = self._transport.exec_raw(code, timeout=120)
        if error:
            raise GtimeError(
                f"The board failed: {error.decode(errors='replace').strip().splitlines()[-1]}"
            )
        return str(output.decode())

    def read(self, path: str) -> bytes | None:
        return bytes(self._transport.fs_readfile(path)) if self._transport.fs_exists(path) else None

    def write(self, path: str, data: bytes) -> None:
        for parent in reversed(Path(path).parents[:-1]):
            self.run(f"import os\ntry: os.mkdir({str(parent)!r})\nexcept OSError: pass")
        self._transport.fs_writefile(path + ".new", data, chunk_size=1024)
        self.run(f"import os\nos.rename({path + '.new'!r}, {path!r})")

    def clear(self, folder: str) -> None:
        self.run(
            "import os\ndef clear(path):\n for name, kind, *_ in list(os.ilistdir(path)):\n"
            "  if kind & 0x4000: clear(path + '/' + name)\n  os.remove(path + '/' + name)\n"
            f"if {folder!r} in os.listdir(): clear({folder!r})"
        )

    def public_key(self, slot: str) -> bytes:
        load = f"sys.path.insert(0, '/{slot}')\nimport packed\npacked.mount('/{slot}')\n"
        return bytes.fromhex(self.run(_FORGET + load + _make_key("")))

    def check_memory(self, board: str, settings: dict[str, Any]) -> None:
        """Only an ESP32's differs from board to board, and is shared with Wi-Fi and TLS."""
        if board.startswith("esp32"):
            heap, free_blocks = ast.literal_eval(self.run(_FORGET + _WITH_WIFI_ON))
            budget.check_esp32_memory(board, settings, heap, free_blocks)

    def start(self, broker: Address) -> None:
        self._transport.exec_raw_no_follow("import machine\nmachine.reset()")

    def attend(self) -> None:
        time.sleep(0.2)

    def close(self) -> None:
        with suppress(OSError):  # A board that restarts takes its USB port with it.
            self._transport.close()


class EmulatorTarget(SerialTarget):
    _link: socket.socket | None = None

    def start(self, broker: Address) -> None:
        self.reset()
        self.run("import main\nmain.main('')\nfrom simulators.emulator import running")
        self._run_until_ms = time.time_ns() // 10**6
        self._link = socket.create_connection((broker.host, broker.port))

    def reset(self) -> None:
        self._transport.enter_raw_repl(soft_reset=True)
        self.run(_EMULATOR_DISK)

    def attend(self) -> None:
        """Be the emulator's network and clock for a moment."""
        if self._link is None:
            return super().attend()
        incoming = b""
        if select.select([self._link], [], [], 0.1)[0]:
            incoming = self._link.recv(4096)
        now_ms = time.time_ns() // 10**6
        cycles = (now_ms - self._run_until_ms) // _CYCLE_MS
        self._run_until_ms += cycles * _CYCLE_MS
        call = f"print(running[0].exchange({incoming!r}, {cycles}, {now_ms}))"
        return self._link.sendall(ast.literal_eval(self.run(call)))

    def close(self) -> None:
        if self._link:
            self._link.close()
        super().close()


class FolderTarget:
    def __init__(self, folder: Path, units: Path) -> None:
        self._folder, self._units = folder.resolve(), units
        if any(character in str(self._folder) for character in '\n"\\%$'):
            raise InputError(f"{self._folder} cannot stand in a systemd unit. Use a plainer name.")
        if not shutil.which("systemctl"):
            raise InputError("There is no systemctl here. Run this on the Raspberry Pi itself.")

    def read(self, path: str) -> bytes | None:
        return (self._folder / path).read_bytes() if (self._folder / path).exists() else None

    def write(self, path: str, data: bytes) -> None:
        files.write(self._folder / path, data)

    def clear(self, folder: str) -> None:
        shutil.rmtree(self._folder / folder, ignore_errors=True)

    def public_key(self, slot: str) -> bytes:
        return bytes.fromhex(micropython.run(given=_make_key(str(self._folder)).encode()).decode())

    def check_memory(self, board: str, settings: dict[str, Any]) -> None:
        """A Raspberry Pi has plenty."""

    def start(self, broker: Address) -> None:
        words = [*micropython.command(12 * 1024), str(self._folder / "main.py"), str(self._folder)]
        unit = self._units / f"gtime-{self._folder.name}.service"
        slot = json.loads(self.read("boot.json") or b"")["slot"]
        role = json.loads(self.read(f"{slot}/settings.json") or b"")["role"]
        watchdog = f"WatchdogSec={_WATCHDOG_S}\nNotifyAccess=all\n"  # A miner feeds none.
        unit.write_text(
            "[Unit]\nDescription=GTIME device\nStartLimitIntervalSec=0\n\n[Service]\n"
            f"ExecStart={' '.join(json.dumps(word, ensure_ascii=False) for word in words)}\n"
            "Restart=always\nRestartSec=2\nUMask=0077\nNice=-10\nNoNewPrivileges=yes\n"
            f"{watchdog if role != 'miner' else ''}\n[Install]\nWantedBy=multi-user.target\n"
        )
        for action in (["daemon-reload"], ["enable", unit.name], ["restart", unit.name]):
            run_tool(["systemctl", *action], "systemctl")

    def attend(self) -> None:
        time.sleep(0.2)


Target = SerialTarget | FolderTarget


@contextmanager
def open_target(board: str, port: str, units: Path, wait_s: int) -> Iterator[Target]:
    if board == "raspberry_pi":
        yield FolderTarget(Path(port), units)
        return
    transport = _connect(port, wait_s)
    target = (EmulatorTarget if board == "emulator" else SerialTarget)(transport)
    try:
        _identify(target, board, port)
        if isinstance(target, EmulatorTarget):
            target.reset()
        yield target
    except TransportError as error:
        raise GtimeError(f"The board on {port} stopped answering: {error}.") from None
    finally:
        target.close()


def _connect(port: str, wait_s: int) -> SerialTransport:
    deadline = time.monotonic() + wait_s
    while not Path(port).exists() and time.monotonic() < deadline:
        time.sleep(0.5)
    if not Path(port).is_char_device():
        present = ", ".join(known.device for known in list_ports.comports() if known.vid) or "none"
        raise InputError(f"{port} is no serial port. USB serial ports here: {present}.")
    try:
        transport = SerialTransport(port, timeout=1)
    except TransportError:
        raise InputError(
            f"{port} cannot be opened. Close other programs on it, and join the group dialout."
        ) from None
    try:
        transport.enter_raw_repl(soft_reset=False, timeout_overall=5)
    except (TransportError, OSError):
        transport.close()
        raise InputError(
            f"No MicroPython answers on {port}. Check the port, or write it with --image."
        ) from None
    transport.serial.timeout = _SILENT_S
    return transport


def _identify(target: SerialTarget, board: str, port: str) -> None:
    machine, mpy, version = ast.literal_eval(
        target.run(
            "from sys import implementation as it\nprint((it._machine, it._mpy, it.version))"
        )
    )
    if not machine.replace("-S3", "S3").replace("-C3", "C3").endswith(BOARDS[board].chip):
        raise InputError(f"The board on {port} is a {machine!a}, not {board}. Check --board.")
    if version[:2] < _OLDEST_MICROPYTHON or (mpy & 0xFF, mpy >> 8 & 3) != _MPY_VERSION:
        raise InputError(
            f"The board on {port} has MicroPython {version[0]}.{version[1]}, and the firmware "
            "needs 1.25 to 1.28. Write 1.28 with --image."
        )
    if stop := _STOP_CONVERTER.get(board):
        target.run(f"import machine\nmachine.mem32[{stop}] = 1")


def _make_key(folder: str) -> str:
    return (
        "import os\nfrom core import identity\n"
        "own = os.urandom(32) if hasattr(os, 'urandom') else b''\n"
        f"print(identity.public_key({folder!r}, own, {secrets.token_bytes(32)!r}).hex())"
    )
