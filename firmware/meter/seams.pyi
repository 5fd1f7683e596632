"""What points and buses ask of their meters. Read by the type checker only."""

from typing import Protocol

class Sensors(Protocol):
    """Those of one phase."""

    assumed_voltage_mv: int

class Measured(Protocol):
    """One phase over one window."""

    voltage_uv: int
    current_ua: int
    power_uw: int
    apparent_uva: int
    reactive_uvar: int
    has_voltage: bool
    quality: int

class Window(Protocol):
    """About a second, in frames. The frequency is that of `cycles` in `cycle_frames`."""

    frames: int
    observed_frames: int
    cycles: int
    cycle_frames: int
    quality: int
    step_uw: int
    """How far rounding may have moved a phase's power."""

class Polled(Protocol):
    """A meter on a Modbus."""

    address: int

    def wanted(self) -> tuple[int, int, int] | None:
        """Return the function, the first register and how many, if a request is due."""

    def take(self, data: bytes | None) -> bool:
        """Take the answer, or None for a failure. Return whether its turn is over."""
