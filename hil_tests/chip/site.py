"""An emulated Pico W on simulated mains, and the real `gtime up` that it reports to."""

import json
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager

import psycopg

from gtime.records import envelope, record
from gtime.records.record import Kind
from hil_tests.chip import lan
from hil_tests.chip.pico import HEAP_BYTES, STACK_BYTES, Pico
from tests.support.installation import GTIME, Installation

BIAS_V, RANGE_V = 1.65, 3.3
WATCHED = ("coil", "pulse", "lock", "self_test")
_STEP_MS = 10
_LOOK_EVERY_MS = 100


class Site:
    def __init__(self, installation, network, settings, flashed=None):
        """The board is wired as `settings` say."""
        self.installation, self.lan = installation, network
        board = settings.get("board", {}) | {"time_server": lan.HOST}
        self.settings = settings | {"board": board}
        station = board.get("station", {})
        wiring = {"mcp3208": board.get("mcp3208"), "pwm": station.get("pilot_pwm")}
        wiring["watch"] = [station[name] for name in WATCHED if name in station]
        kept_ms = float((flashed / "unix_ms").read_text()) if flashed else 0
        image = flashed and flashed / "flash.bin"
        self.pico = Pico(network, wiring, image, max(kept_ms, time.time() * 1000))
        self.step_ms = _STEP_MS
        self.devices = []
        """What else is wired to it. Each is called after each step."""
        self.command = GTIME
        self._changes = {}
        self._database = psycopg.connect(installation.endpoints["database"], autocommit=True)
        self._records, self._looked_ms, self._measured_ms = [], 0, 0

    def close(self):
        self.hang_up()  # Or the broker would wait for the board to say goodbye.
        self._database.close()
        self.pico.close()

    def change(self, **request):
        """Send this with the next step. See wires.mjs and main.mjs."""
        for name, value in request.items():
            if name == "edges":
                self._changes[name] = self._changes.get(name, []) + value
            elif isinstance(value, dict):
                self._changes[name] = self._changes.get(name, {}) | value
            else:
                self._changes[name] = value

    def step(self, run_ms=None):
        request, self._changes = self._changes, {}
        self.pico.step(self.step_ms if run_ms is None else run_ms, **request)
        for device in self.devices:
            device()

    def run(self, seconds):
        end_ms = self.pico.now_ms + 1000 * seconds
        while self.pico.now_ms < end_ms:
            self.step()

    def until(self, condition, within_s=60):
        end_ms = self.pico.now_ms + 1000 * within_s
        while not (result := condition()):
            assert self.pico.now_ms < end_ms, f"not in {within_s} s: {self.pico.console[-600:]}"
            self.step()
        return result

    def span(self, phase):
        """Return the volts and amperes that the converter's range stands for."""
        if "clamp" not in phase:
            amperes = phase["current_span_ma"] / 1000
        elif "burden_ohm" in phase:
            amperes = RANGE_V * 2000 / phase["burden_ohm"]
        else:
            amperes = RANGE_V * int(phase["clamp"][-3:])
        return phase.get("voltage_span_mv", 900_000) / 1000, amperes

    def play(self, channel, **signal):
        pin = self.settings["board"]["channels"][channel]["pin"]
        self.change(analog={pin: {"dc": BIAS_V, **signal}})

    def load(self, amperes, lag_deg=0, point=0, volts=230, hz=50):
        """Put the same load on each of a point's phases, or one each from a list."""
        for at, phase in enumerate(self.settings["points"][point]["phases"]):
            span_v, span_a = self.span(phase)
            if "voltage_channel" in phase and "voltage_lag_deg" not in phase:
                rms = volts * RANGE_V / span_v
                self.play(phase["voltage_channel"], rms=rms, hz=hz, lag_deg=120 * at)
            rms = (amperes[at] if isinstance(amperes, list) else amperes) * RANGE_V / span_a
            self.play(phase["current_channel"], rms=rms, hz=hz, lag_deg=120 * at + lag_deg)

    def start(self, *words):
        """Start a `gtime` command, and return a function that runs the board until it ends."""
        output = tempfile.TemporaryFile("w+")  # noqa: SIM115
        command = [*self.command, "--home", *map(str, (self.installation.path, *words))]
        process = subprocess.Popen(
            ["env", "GTIME_WIFI_PASSWORD=secret", *command], stdout=output, stderr=output
        )

        def finish():
            with output, process:
                try:
                    self.until(lambda: process.poll() is not None, 900)
                finally:
                    process.kill()
                output.seek(0)
                said = output.read()
            assert process.returncode == 0, f"{said}\n{self.pico.console[-600:]}"
            return said

        finish.has_ended = lambda: process.poll() is not None
        return finish

    def gtime(self, *words):
        return self.start(*words)()

    def settings_file(self):
        path = self.installation.path.with_name("settings.json")
        path.write_text(json.dumps(self.settings))
        return path

    def flash(self, settings=True):
        self.run(1)
        role = "save" if "charger" in self.settings else "meter"
        words = ["--board", "pico_w", "--port", self.pico.port, "--role", role, "--name", "pico"]
        words += ["--settings", self.settings_file()] if settings else []
        resets = self.pico.report["resets"]
        finish = self.start("flash", *words, "--wifi", "test", "--timeout", 600)
        self.until(lambda: self.pico.report["resets"] > resets or finish.has_ended(), 300)
        self.measure_from_now()
        return finish()

    def measure_from_now(self):
        self.change(clear_gauges=True)
        self._measured_ms = self.pico.now_ms

    def device(self):
        """Return the board's id and public key."""
        return self._database.execute("SELECT id, public_key FROM devices").fetchone()

    def hang_up(self):
        """Have the kernel reset the board's connection, as a broker that restarts would."""
        subprocess.run(["ss", "--kill", "dst", lan.BOARD], capture_output=True, check=True)

    @property
    def records(self):
        """All that the ledger holds from the board."""
        if self.pico.now_ms >= self._looked_ms + _LOOK_EVERY_MS:
            self._looked_ms = self.pico.now_ms
            rows = self._database.execute(
                "SELECT body FROM entries WHERE sequence >= %s ORDER BY sequence",
                [len(self._records)],
            )
            self._records += [record.parse(envelope.parse(body)) for (body,) in rows]
        return self._records

    def readings(self, count, point=0):
        """Wait for so many dated readings from now on."""
        name, since_s = self.settings["points"][point]["name"], self.pico.unix_ms / 1000 + 1

        def found():
            readings = (r for r in self.records if r.kind == Kind.READING and r.point == name)
            dated = [r for r in readings if r.clock == 0 and r.time >= since_s]
            return dated[:count] if len(dated) >= count else None

        return self.until(found, 90 + count * self.settings.get("interval_s", 900))

    def flash_blocks(self):
        """Stop the firmware, and return the file system's blocks in all and in use."""
        self.pico.type(b"\x03")
        self.until(lambda: self.pico.console.endswith(b">>> "), 10)
        self.pico.type(b"import os; print('blocks', *os.statvfs('/')[2:4])\r")
        found = self.until(lambda: re.search(rb"blocks (\d+) (\d+)\r", self.pico.console), 10)
        return int(found[1]), int(found[1]) - int(found[2])

    def figures(self):
        """Return the shares used of processor, stack and heap, at their worst."""
        report = self.pico.report
        return {
            "processor": self.pico.busiest_minute(self._measured_ms),
            "stack": report["stack"] / STACK_BYTES,
            "heap": 1 - report["heap_free"] / HEAP_BYTES,
        }


@contextmanager
def running(folder, settings, flashed=None):
    """`flashed` is a folder that `keep` has filled, to go on from a copy of."""
    with ExitStack() as cleanup:
        network = cleanup.enter_context(lan.namespace())
        if flashed:
            subprocess.run(["cp", "-a", flashed / "home", folder], check=True)
        installation = Installation(folder / "home", "--listen", lan.HOST, "--ingestors", 1)
        cleanup.callback(lambda: installation.process and installation.stop())
        site = Site(installation.up(), network, settings, flashed)
        yield cleanup.enter_context(closing(site))


def keep(site):
    """Cut the power, and leave the board's flash beside the home, with the time."""
    folder = site.installation.path.parent
    site.pico.step(power=False, save=str(folder / "flash.bin"))
    (folder / "unix_ms").write_text(str(site.pico.unix_ms))
