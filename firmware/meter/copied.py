"""A metering point whose energy is counted by another meter."""

from core import record
from meter.point import CURRENT_MA, VOLTAGE_MV

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.journal import State
    from core.settings import Section


class CopiedPoint:
    """What all sources share. Each extends `step`, and calls `fault` when it has a doubt."""

    def __init__(self, name: str, settings: "Section", device: "Device") -> None:
        self.registers = device.recorder.open_point(name)
        self.registers.quality |= record.COPIED
        self._recorder = device.recorder
        self._clock = device.clock
        self._max_power_w = settings.integer("max_power_w", 1, 1_000_000_000, 100_000)
        self._sums: dict[int, list[int]] = {}  # By detail key: how many, then a total per phase.
        self._faulted = False
        self.latest: dict[int, list[int]] = {}
        """The meter's last sound values, by detail key."""

    def step(self) -> None:
        self.registers.quality |= record.COPIED  # Any record, an event too, clears the quality.

    def fault(self) -> None:
        self.registers.quality |= record.SENSOR_FAULT
        self._faulted, self.latest = True, {}

    def write_reading(self, time_s: int) -> None:
        if self._recorder.write(
            record.READING,
            self.registers,
            None if self._faulted else self._detail(),
            time_s=time_s,
            changes=self._changes(),
        ):
            self.registers.quality = record.COPIED
            self._sums = {}
            self._faulted = False

    def _changes(self) -> "State":
        """Return the state to be stored together with a reading."""
        return {}

    def _most_mwh(self, duration_ms: int) -> int:
        return self._max_power_w * max(duration_ms, 0) // 3_600

    def _note(self, values: dict[int, list[int]]) -> None:
        self.latest = values
        for key, phases in values.items():
            sums = self._sums.get(key)
            if sums is None or len(sums) != 1 + len(phases):
                sums = self._sums[key] = [0] * (1 + len(phases))
            for index, value in enumerate([1] + phases):
                sums[index] += value

    def _detail(self) -> dict[int, object]:
        detail: dict[int, object] = {}
        for key, sums in self._sums.items():
            means = [(total + sums[0] // 2) // sums[0] for total in sums[1:]]
            detail[key] = means if key in (VOLTAGE_MV, CURRENT_MA) else means[0]
        return detail
