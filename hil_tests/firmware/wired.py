"""Runs the bench firmware on the host, with a fake `machine` wired to a virtual charger."""

import gc
import json
import sys
import time

from core.settings import Section
from save.role import make
from simulators.virtual_charger import VirtualCharger

gc.threshold(256 * 1024)
with open(sys.argv[1] + "/settings.json") as file:
    settings = json.load(file)
del settings["role"]
charger = VirtualCharger(sys.argv[1], Section({}))
charger.power = False
charger.make_role = lambda: make(charger, charger, Section(settings))
levels = {}
began = time.ticks_ms()


class Pin:
    IN, OUT = 0, 1

    def __init__(self, number, mode=None):
        self.number = number

    def __call__(self, level=None):
        if level is not None:
            levels[self.number] = bool(level)
        plant = charger.plant
        return {2: plant.duty == 10_000, 3: plant.energised, 4: plant.lock, 5: plant.self_test}.get(
            self.number
        )


class Machine:
    Pin = Pin

    @staticmethod
    def time_pulse_us(pin, level, timeout_us):
        """The bench calls this on every step, so the charger runs here."""
        time.sleep_ms(1)
        request = {"set": wires(), "time_ms": time.time_ns() // 1_000_000}
        charger.apply(request)
        charger.pass_time(time.ticks_diff(time.ticks_ms(), began) - charger.elapsed_ms)
        duty = charger.plant.duty
        return round(duty / 10) if 0 < duty < 10_000 else -2


def wires():
    on = {name: levels.get(number, False) for name, number in bench.OUTPUTS.items()}
    cables = [ohm for ohm, number in bench.CABLES.items() if levels.get(number)]
    return {
        "vehicle": next(letter for letter in "EDCBA" if on.get(letter, True)),
        "diode": not on["no_diode"],
        "cable_ohm": (cables + [10**6])[0],
        "leak": on["tripped"],
        "reset": on["reset"],
        "power": on["power"],
    }


Machine.PWM = Machine.Timer = staticmethod(lambda *arguments, **options: None)
sys.modules["machine"] = Machine
import bench  # noqa: E402

bench.main()
