"""A site's board as a charger on the bench: wired to the plant, with the ledger behind it."""

import runpy
from contextlib import ExitStack

from gtime.common import micropython
from gtime.fleet import broker
from gtime.records import topics
from hil_tests.chip.pico import WATCHED

Plant = runpy.run_path(str(micropython.FIRMWARE / "simulators" / "plant.py"))["Plant"]
_PILOT_SPAN_MV, _PULL_UP_OHM, _SUPPLY_V = 14_000, 1_000, 3.3
_HOLD_MS = 38
_STEP_MS = 4


class ChipCharger:
    """Takes the virtual board's requests. The circuits are those of docs/hardware.md."""

    def __init__(self, site):
        self._site, self._pins = site, site.settings["board"]["station"]
        self._names = {self._pins.get(name): name for name in WATCHED}
        self.plant = Plant()
        self.plant.hold_circuit = False  # It is here instead, where pulses have their exact times.
        self.phases = 3
        """How many of the station's the vehicle uses."""
        self.mains = True
        """Whether the voltage adapter is plugged in."""
        self.coil_pin = False
        self.delivered_wh = 0
        self.longest_pulse_gap_ms = 0
        self._pulsed_ms = self._now_ms = 0
        self._sent, self._row, self._trace = {}, (), []
        site.step_ms = _STEP_MS
        site.devices.append(self._follow)
        self._drive()

    def request(self, set=None, run_ms=0):
        changes = dict(set or {})
        if "power" in changes:
            self._site.change(power=changes.pop("power"))
        self.plant.configure(changes)
        self._advance(self._now_ms)
        self._drive()
        self._site.run(run_ms / 1000)
        trace, self._trace = self._trace, []
        return {"now_ms": self._now_ms, "trace": trace, "stored_wh": self.plant.stored_wh}

    def _follow(self):
        report, plant = self._site.board.report, self.plant
        for at_ms, pin, level in report["changes"]:
            self._advance(at_ms)
            name = self._names[pin]
            if name == "coil":
                self.coil_pin, self._pulsed_ms = level, at_ms if level else self._pulsed_ms
            elif name != "pulse":
                setattr(plant, name, level)
            elif level:
                gap_ms, self._pulsed_ms = at_ms - self._pulsed_ms, at_ms
                self.longest_pulse_gap_ms = max(self.longest_pulse_gap_ms, gap_ms)
            self._advance(at_ms)
        plant.duty = 10_000 if report["duty"] is None else report["duty"]
        self._advance(report["now_ms"])
        self._drive()

    def _advance(self, to_ms):
        plant, before_wh = self.plant, self.plant.stored_wh
        plant.coil = self.coil_pin and to_ms - self._pulsed_ms < _HOLD_MS
        plant.advance(max(to_ms - self._now_ms, 0))
        self._now_ms = max(to_ms, self._now_ms)
        used = min(self.phases, len(self._site.settings["points"][0]["phases"]))
        self.delivered_wh += (plant.stored_wh - before_wh) * used
        if plant.observe() != self._row:
            self._row = plant.observe()
            self._trace.append((self._now_ms, *self._row))

    def _drive(self):
        plant, site = self.plant, self._site
        high_mv, low_mv = plant.levels_mv()
        levels = {
            "pilot_high": self._divided("pilot_high", high_mv),
            "pilot_low": self._divided("pilot_low", -low_mv),
            "proximity": _SUPPLY_V * plant.cable_ohm / (plant.cable_ohm + _PULL_UP_OHM),
        }
        inputs = {"residual_current": plant.tripped, "contactor": plant.closed}
        inputs["reset"] = not plant.reset
        if self._is_new("wires", (levels, inputs)):
            site.change(analog={pin: {"dc": volts} for pin, volts in self._wired(levels).items()})
            site.change(inputs=self._wired(inputs))
        if "pilot_edge" in self._pins and self._is_new("duty", plant.wire_duty()):
            site.change(pilot={"pin": self._pins["pilot_edge"], "duty": plant.wire_duty()})
        load = (plant.current_ma, plant.house_ma, plant.mains_v, plant.mains_hz, self.mains)
        if self._is_new("load", load):
            car = [plant.current_ma / 1000 * (at < self.phases) for at in range(3)]
            mains = {"volts": plant.mains_v * self.mains, "hz": plant.mains_hz}
            site.load(car, **mains)
            if "house_point" in site.settings["charger"]:
                site.load([amperes + plant.house_ma / 1000 for amperes in car], point=1, **mains)

    def _divided(self, name, peak_mv):
        low_v, high_v, _ = self._site.input_range(self._pins.get(name, 0))
        return low_v + (high_v - low_v) * peak_mv / _PILOT_SPAN_MV

    def _wired(self, values):
        return {self._pins[name]: value for name, value in values.items() if name in self._pins}

    def _is_new(self, name, value):
        old, self._sent[name] = self._sent.get(name), value
        return old != value


class LedgerBackend:
    """What scenarios ask of `hil_tests.backend.Backend`, from the real broker and ledger."""

    def __init__(self, site):
        self._site, home = site, site.installation.home
        device_id, self.public_key = site.device()
        self.link_key = home.credentials().link_key(device_id)
        self._topic = topics.of_device(device_id, topics.DOWN)
        self._cleanup = ExitStack()
        self._client = self._cleanup.enter_context(broker.connect(home.broker()))

    def close(self):
        self._cleanup.close()

    @property
    def records(self):
        return self._site.records

    @property
    def reachable(self):
        return self._site.lan.reachable

    @reachable.setter
    def reachable(self, reachable):
        self._site.lan.reachable = reachable

    def send(self, message):
        self._client.publish(self._topic, message, qos=1)

    def pump(self):
        """The site does, at each step."""
