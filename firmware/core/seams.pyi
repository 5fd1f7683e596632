"""What the firmware asks of a board. Read by the type checker only, never imported on a device."""

from array import array
from collections.abc import Callable
from typing import Protocol

from core.settings import Section

Frame = Callable[[int, int], int]
"""Sends two words of 16 bits in one selection of a chip, in SPI mode 3. Returns the second read."""

class Sectors(Protocol):
    """Flash as the journal sees it: numbered sectors that grow at the end until erased."""

    count: int
    size: int

    def read(self, slot: int) -> bytes:
        """Return what was written; any unwritten rest is absent or reads 0xFF."""

    def append(self, slot: int, offset: int, data: bytes) -> None:
        """Write durably at `offset`, which is the end of what was written."""

    def erase(self, slot: int) -> None: ...

class Stream(Protocol):
    """A connection that never blocks: None means "not now", and reading 0 bytes means closed."""

    def readinto(self, buffer: bytearray, /) -> int | None: ...
    def write(self, data: bytes, /) -> int | None: ...
    def close(self) -> None: ...

class Sink(Protocol):
    """Takes 12-bit samples, interleaved as frames of one sample per channel."""

    skew_ns: int
    """The board sets this to how long after one channel of a frame it samples the next."""

    def feed(self, frames: array[int], start: int, end: int) -> None:
        """Take the frames numbered `start` up to `end`."""

    def absorb(self, frames: array[int], start: int, end: int) -> bool:
        """The same from an interrupt, allocating nothing. Return False for "not now"."""

    def skip(self, count: int) -> None:
        """Note that `count` frames went by unseen."""

class Finder(Protocol):
    """Looks a host's name up without waiting."""

    address: str | None
    """The latest answer, in digits."""

    def poll(self, now_ms: int) -> None: ...

class Host(Protocol):
    """What every role needs."""

    folder: str

    def ticks_ms(self) -> int:
        """Return a counter that may wrap at 2**30 or any higher power of two."""

    def connect(self, host: str, port: int, ca: bytes | None) -> Stream:
        """Start a connection without waiting for it: by TLS if given a CA, in DER."""

    def random(self, size: int) -> bytes: ...
    def log(self, text: str) -> None: ...

class Board(Host, Protocol):
    """What a role that meters needs."""

    mac: bytes
    channels: int
    sample_rate_hz: int
    sectors: Sectors
    connect_stalls: bool
    """Whether connecting, with its TLS handshake, can hold up a station's ticks."""
    stalls: int
    """Rises whenever the main loop was away so long that a serial port may have lost bytes."""

    def time_reply(self) -> int | None:
        """Return a time server's answer in Unix milliseconds, once, when one has come."""

    def sample(self, sink: Sink) -> None:
        """Hand over everything sampled since the last call."""

    def open_serial(self, wiring: Section, baud: int, framing: str, inverted: bool) -> Stream:
        """Open the port that `wiring` names. `framing` is like "8N1"; `inverted` is of RX."""

    def open_metering_chip(self, number: int) -> Frame:
        """Return the way to the first or the second chip, or raise SettingsError."""

    def count_pulses(self, wiring: Section, debounce_ms: int) -> Callable[[], int]:
        """Return a reader of how many pulses the input has had, which may wrap at 2**30."""

class BlockDevice(Protocol):
    """MicroPython's extended block protocol, in which writing does not erase."""

    def readblocks(self, block: int, buffer: bytearray, offset: int, /) -> object: ...
    def writeblocks(self, block: int, buffer: bytes, offset: int, /) -> object: ...
    def ioctl(self, operation: int, argument: int, /) -> int: ...

class Station(Protocol):
    """A charger's inputs and outputs. None of this may wait or allocate."""

    pilot_high_mv: int
    pilot_low_mv: int
    pilot_duty: int
    proximity_ohm: int
    residual_current: bool
    contactor_closed: bool
    reset_pressed: bool
    saw_change: bool
    """Whether it stopped the pulses, since the last tick that it passed on, for a new level."""

    def sense(self) -> None:
        """Bring the attributes up to date."""

    def drive(self, duty: int, coil: bool, lock: bool, self_test: bool) -> None: ...
    def pulse(self) -> None:
        """Keep the coil's hold circuit from letting go."""

    def every_tick(self, callback: Callable[[int, int], None]) -> None:
        """Call it about every 5 ms, with the milliseconds since the last tick.

        A station may see to a tick itself, by repeating the last pulse, while the pilot's levels
        and the residual current stay as they were. The second number is for how long it has.
        """

class Role(Protocol):
    def step(self) -> bool:
        """Do a bounded piece of work; return whether more is ready at once."""

    def status(self) -> dict[str, object]: ...
