"""Stands in for an ESP32: the emulated RP2040, behind that port's `machine` and `esp32` modules.

So code takes time, a timer's callback is soft, and a conversion holds the processor up.
"""

from gtime.fleet import bundle, hardware
from hil_tests.chip.pico import FOR_THIS_CORE, STAND_INS, Pico

_SPI = {"sck": 18, "mosi": 19, "miso": 16}
_SPARE_PINS = (2, 3, *range(6, 16), 17, *range(20, 25), 26, 27, 28)
_ANALOG = ("pilot_high", "pilot_low", "proximity")
# The largest free block of each region once Wi-Fi is on: with 2 MiB of PSRAM, and without.
WITH_PSRAM, WITHOUT_PSRAM = [2_031_616, 110_592, 13_312], [110_592, 13_312, 8_192]


class Esp32(Pico):
    command = FOR_THIS_CORE
    range_v, bias_v = (0.15, 2.45), 1.32
    name = "esp32"
    free_blocks = WITH_PSRAM

    def step(self, run_ms=0, **request):
        if self.is_new:
            self.is_new = False
            self._install()
        pins = self._pins
        request["inputs"] = {pins[pin]: level for pin, level in request.get("inputs", {}).items()}
        request["edges"] = [[at, pins[pin], level] for at, pin, level in request.get("edges", ())]
        request["uart"] = {number - 1: data for number, data in request.get("uart", {}).items()}
        if "pilot" in request:
            request["pilot"] = request["pilot"] | {"pin": pins[request["pilot"]["pin"]]}
        super().step(run_ms, **request)
        report = self.report
        report["changes"] = [[at, self._named[pin], level] for at, pin, level in report["changes"]]
        report["uart"] = {number + 1: data for number, data in report["uart"].items()}

    def _wiring(self, settings):
        """Give each digital pin that the settings name one of the RP2040's."""
        board, spare = settings.get("board", {}), iter(_SPARE_PINS)
        converter = board.get("mcp3208") or board.get("atm90e32", {})
        used = [pin for name, pin in board.get("station", {}).items() if name not in _ANALOG]
        used += [board.get("led"), converter.get("cs"), converter.get("second_cs")]
        used += [p.get("source", {}).get("wiring", {}).get("pin") for p in settings["points"]]
        self._pins = {pin: next(spare) for pin in used if pin is not None}
        self._pins |= {converter[line]: pin for line, pin in _SPI.items() if converter}
        self._named = {ours: theirs for theirs, ours in self._pins.items()}
        wiring = super()._wiring(settings)
        chips = wiring["atm90e32"]
        return {
            "mcp3208": wiring["mcp3208"] and _SPI | {"bus": 0, "cs": self._pins[converter["cs"]]},
            "atm90e32": chips and {"bus": 0, "selects": [self._pins[p] for p in chips["selects"]]},
            "pwm": self._pins.get(wiring["pwm"]),
            "watch": [self._pins[pin] for pin in wiring["watch"]],
            "machine_name": "Stand-in " + hardware.BOARDS[self.name].chip,
        }

    def _install(self):
        facts = f"PINS = {self._pins}\nCHIP = {self.name!r}\nFREE_BLOCKS = {self.free_blocks}\n"
        sources = {name: (STAND_INS / f"{name}.py").read_text() for name in ("machine", "esp32")}
        code = "import os\nos.mkdir('lib')\n"
        for name, source in (sources | {"facts": facts}).items():
            compiled = bundle.compile_module(source, name, "armv6m")
            code += f"with open('lib/{name}.mpy', 'wb') as file: file.write({compiled!r})\n"
        self.step(500)
        unsent = b"\x01" + code.encode() + b"\x04\x02"
        while b"OK\x04\x04" not in self.console:
            assert self.now_ms < 10_000, self.console
            self.type(unsent[:256])
            unsent = unsent[256:]
            self.step(20)


class Esp32S3(Esp32):
    name = "esp32_s3"


class Esp32C3(Esp32):
    name = "esp32_c3"
