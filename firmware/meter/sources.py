"""The points that copy another meter. A protocol is loaded only if the settings name it."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from core.device import Device
    from core.seams import Board
    from core.settings import Section
    from meter.copied import CopiedPoint
    from meter.rtu import Bus


class Sources:
    def __init__(self, board: "Board", device: "Device") -> None:
        self._board = board
        self._device = device
        self._buses: dict[str, Bus] = {}  # By the name of the point that has the wiring.
        self.points: list[CopiedPoint] = []

    def add(self, point: "Section") -> None:
        if point.has("phases"):
            raise point.error("source", "cannot go with phases; give the point one or the other")
        name, source = point.text("name", 32), point.section("source")
        kind = source.choice("type", ("p1", "modbus", "s0"))
        if kind == "p1":
            from meter.p1 import P1Point

            self.points.append(P1Point(name, source, self._board, self._device))
        elif kind == "modbus":
            from meter.modbus import ModbusPoint

            bus = self._bus(name, source)
            self.points.append(ModbusPoint(name, source, self._board, self._device, bus))
        else:
            from meter.s0 import S0Point

            self.points.append(S0Point(name, source, self._board, self._device))

    def step(self) -> None:
        for bus in self._buses.values():
            bus.step(self._device.clock.uptime_ms)
        for point in self.points:
            point.step()

    def _bus(self, name: str, source: "Section") -> "Bus":
        from meter.rtu import Bus

        if source.has("bus_of"):
            name = source.text("bus_of", 32)
            if name not in self._buses:
                raise source.error("bus_of", "must name an earlier Modbus point that has wiring")
        else:
            self._buses[name] = Bus(self._board, source)
        return self._buses[name]
