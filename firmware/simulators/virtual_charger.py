"""The virtual board wired to a charger's plant, with the stalls of a real board.

Its channels are the mains voltage, the charger's current and the whole supply's. Inputs 1 and 2 of
its metering chip have the same two currents. A request may also have these keys, and its answer
has the `trace` of what changed since the last:

    set       attributes of the plant; `power`, `converter`, `tick_ms`, `erase_ms`, `gc_ms`
    stall_ms  time that passes with the processor stalled
"""

import math
import random
from array import array

import vfs

from core import files
from core.inplace import InPlaceSectors
from simulators.atm90e32_model import Atm90e32
from simulators.plant import Plant
from simulators.virtual import VirtualBoard

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.seams import Frame, Sink, Stream
    from core.settings import Section

VOLTAGE_SPAN_V, CURRENT_SPAN_A = 900, 250
CHIP_VOLTS_A_VOLT, CHIP_AMPERES_A_VOLT = 440, 200
_PROGRAM_MS = 3
_HANDSHAKE_MS = 1_500
_GC_EVERY_STEPS = 50
_BUSY_STEP_MS = 5
_NOISE_MV = 200


class _Flash:
    """NOR flash in RAM: programming only clears bits, and every change stalls the processor."""

    def __init__(self, board: "VirtualCharger", blocks: int) -> None:
        self._board = board
        self._blocks = [b"\xff" * 4096] * blocks

    def readblocks(self, block: int, buffer: bytearray, offset: int = 0) -> None:
        buffer[:] = self._blocks[block][offset : offset + len(buffer)]

    def writeblocks(self, block: int, buffer: bytes, offset: int = 0) -> None:
        old, size = self._blocks[block], len(buffer)
        bits = int.from_bytes(old[offset : offset + size], "big") & int.from_bytes(buffer, "big")
        self._blocks[block] = old[:offset] + bits.to_bytes(size, "big") + old[offset + size :]
        self._board.stall(_PROGRAM_MS * ((size + 255) // 256))

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == 6:
            self._blocks[argument] = b"\xff" * 4096
            self._board.erases[self._board.plant.coil] += 1
            self._board.stall(self._board.erase_ms)
        return {4: len(self._blocks), 5: 4096}.get(operation, 0)


class VirtualCharger(VirtualBoard):
    def __init__(self, folder: str, settings: "Section") -> None:
        super().__init__(folder, settings, 3)
        random.seed(1)
        self.skew_ns = 1_000_000_000 // (self.sample_rate_hz * self.channels)
        self.plant = Plant()
        self.tick_ms, self.erase_ms, self.gc_ms = 5, 50, 0
        self.power = self.converter = True
        self.saw_change = False
        self.erases = [0, 0]  # With the coil off, and on
        self.connect_stalls = settings.flag("connect_stalls")
        self._tick: Callable[[int, int], None] | None = None
        self._ticked_ms = self._steps = 0
        self._trace: list[tuple[object, ...]] = []
        self._row: tuple[object, ...] = ()
        self._load: tuple[int, ...] = ()
        self._chip: Atm90e32 | None = None
        self.sense()
        if settings.flag("littlefs"):
            self._move_to_littlefs()

    def sense(self) -> None:
        plant = self.plant
        high_mv, low_mv = plant.levels_mv()
        noise_mv = random.randint(-_NOISE_MV, _NOISE_MV)
        self.pilot_high_mv, self.pilot_low_mv = high_mv + noise_mv, low_mv - noise_mv
        self.pilot_duty, self.proximity_ohm = plant.wire_duty(), plant.cable_ohm
        self.residual_current, self.contactor_closed = plant.tripped, plant.closed
        self.reset_pressed = plant.reset

    def drive(self, duty: int, coil: bool, lock: bool, self_test: bool) -> None:
        plant = self.plant
        plant.duty, plant.coil, plant.lock, plant.self_test = duty, coil, lock, self_test

    def pulse(self) -> None:
        self.plant.pulse()

    def every_tick(self, callback: "Callable[[int, int], None]") -> None:
        self._tick, self._ticked_ms = callback, self.elapsed_ms

    def connect(self, host: str, port: int, ca: "bytes | None") -> "Stream":
        self.stall(_HANDSHAKE_MS if self.connect_stalls else 1)
        return super().connect(host, port, ca)

    def sample(self, sink: "Sink") -> None:
        plant = self.plant
        load = (self.converter, plant.mains_v, plant.mains_hz, plant.current_ma, plant.house_ma)
        if load != self._load:
            self._load = load
            self.wave = self._mains() if self.converter else array("H")
        super().sample(sink)

    def open_metering_chip(self, number: int) -> "Frame":
        chip = self._chip = Atm90e32()
        return lambda first, second: chip.frame(first, second) if self.converter else 0xFFFF

    def stall(self, duration_ms: int) -> None:
        """Let the world go on without the timer, which then fires late."""
        for _ in range(duration_ms):
            self._advance(1)
        self._fire_timer()

    def apply(self, request: "dict[str, Any]") -> None:
        changes = request.get("set", {})
        was_on = self.power
        for name in ("power", "converter", "tick_ms", "erase_ms", "gc_ms"):
            setattr(self, name, changes.pop(name, getattr(self, name)))
        self.plant.configure(changes)
        if self.power and not was_on:
            self.lose_samples()
            self.boot()
        elif was_on and not self.power:
            self.role = self._tick = None
            self.drive(10_000, False, self.plant.lock, False)
        self._advance(0)
        self.stall(request.get("stall_ms", 0))
        super().apply(request)

    def pass_time(self, duration_ms: int) -> None:
        end_ms = self.elapsed_ms + duration_ms
        while self.elapsed_ms < end_ms:
            self._steps += 1
            busy = self.role is not None and self.role.step()
            if self._steps % _GC_EVERY_STEPS == 0:
                self.stall(self.gc_ms)
            # The timer interrupts Python code, so it fires while a step takes its time.
            until_ms = min(self.elapsed_ms + (_BUSY_STEP_MS if busy else 10 * self.tick_ms), end_ms)
            while self.elapsed_ms < until_ms:
                self._advance(min(until_ms, self._ticked_ms + self.tick_ms) - self.elapsed_ms)
                self._fire_timer()

    def report(self) -> dict[str, object]:
        trace, self._trace = self._trace, []
        stored_wh = self.plant.stored_wh
        return dict(
            super().report(),
            trace=trace,
            now_ms=self.elapsed_ms,
            erases=self.erases,
            stored_wh=stored_wh,
        )

    def _fire_timer(self) -> None:
        elapsed_ms = self.elapsed_ms - self._ticked_ms
        if elapsed_ms >= self.tick_ms:
            self._ticked_ms = self.elapsed_ms
            if self._tick:
                self._tick(elapsed_ms, 0)
                self._advance(0)

    def _advance(self, elapsed_ms: int) -> None:
        self.elapsed_ms += elapsed_ms
        if self._chip:
            self._chip.advance(elapsed_ms / 1000, self._chip_signals(), self.plant.mains_hz)
        self.plant.advance(elapsed_ms)
        row = self.plant.observe()
        if row != self._row:
            self._row = row
            self._trace.append((self.elapsed_ms,) + row)

    def _chip_signals(self) -> "list[tuple[float, float, float, float]]":
        plant = self.plant
        voltage_v = plant.mains_v / CHIP_VOLTS_A_VOLT
        currents_ma = (plant.current_ma, plant.current_ma + plant.house_ma)
        levels_v = [current_ma / 1000 / CHIP_AMPERES_A_VOLT for current_ma in currents_ma]
        return [(voltage_v, abs(level_v), voltage_v * level_v, 0) for level_v in levels_v]

    def _mains(self) -> "array[int]":
        plant = self.plant
        amperes = (plant.current_ma / 1000, (plant.current_ma + plant.house_ma) / 1000)
        shares = [plant.mains_v / VOLTAGE_SPAN_V] + [rms / CURRENT_SPAN_A for rms in amperes]
        rate_hz = self.sample_rate_hz
        frames = min(rate_hz // part for part in (1, 10, 50) if plant.mains_hz % part == 0)
        step = 2 * math.pi * plant.mains_hz / rate_hz
        levels = (  # The channels are taken in turn.
            4096 * math.sqrt(2) * share * math.sin(step * (frame + channel / len(shares)))
            for frame in range(frames)
            for channel, share in enumerate(shares)
        )
        return array("H", [min(max(round(2048 + level), 0), 4095) for level in levels])

    def _move_to_littlefs(self) -> None:
        """From here on nothing outlives the process, but flash behaves as on a board."""
        key = files.read(self.folder + "/key") or b""
        flash: Any = _Flash(self, self.sectors.count + 16)
        vfs.VfsLfs2.mkfs(flash)
        vfs.mount(vfs.VfsLfs2(flash), "/flash")
        self.folder = "/flash"
        files.write("/flash/key", key)
        self.sectors = InPlaceSectors("/flash/sectors", self.sectors.count, flash, self.random)
