"""A board on simulated mains, and the real `gtime up` that it reports to."""

import json
import os
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing, contextmanager

import psycopg

from gtime.records import envelope, record
from gtime.records.record import Kind
from hil_tests.chip import lan
from hil_tests.chip.esp32 import Esp32, Esp32C3, Esp32S3
from hil_tests.chip.pi import RaspberryPi
from hil_tests.chip.pico import Pico, Pico2
from tests.support.installation import GTIME, Installation

BOARDS = {
    "pico_w": Pico,
    "pico_2_w": Pico2,
    "esp32": Esp32,
    "esp32_s3": Esp32S3,
    "esp32_c3": Esp32C3,
    "raspberry_pi": RaspberryPi,
}
NAME = "bench"
_MCP3208_RANGE_V, _MCP3208_BIAS_V = (0, 3.3), 1.65
_GAIN_OF_A_UNIT_A_VOLT = {"voltage": 30.75, "current": 307.5}
_STEP_MS = 10
_LOOK_EVERY_MS = 100


class Site:
    patience_s = 600
    """How long `gtime flash` waits for the first reading."""

    def __init__(self, installation, network, settings, board_name, mips, start_s):
        """The board is wired as `settings` say."""
        self.installation, self.lan, self.board_name = installation, network, board_name
        self.settings = settings
        folder = installation.path.parent
        kept_ms = float((folder / "unix_ms").read_text()) if (folder / "unix_ms").exists() else 0
        epoch_ms = 1000 * start_s if start_s else max(kept_ms, time.time() * 1000)
        self.board = BOARDS[board_name](network, settings, folder, epoch_ms, mips)
        self.step_ms = _STEP_MS
        self.devices = []
        """What else is wired to it. Each is called after each step."""
        self.command = self.board.command if installation.command == GTIME else installation.command
        self._changes = {}
        self._database = psycopg.connect(installation.endpoints["database"], autocommit=True)
        self._records, self._looked_ms, self._measured_ms = [], -_LOOK_EVERY_MS, 0

    def close(self):
        self.hang_up()  # Or the broker would wait for the board to say goodbye.
        self._database.close()
        self.board.close()

    def upgrade(self):
        """Stop an earlier release, and start this one on its home."""
        self.hang_up()
        self._database.close()
        self.installation.stop()
        self.installation.command, self.command = GTIME, self.board.command
        self._database = psycopg.connect(
            self.installation.up().endpoints["database"], autocommit=True
        )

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
        self.board.step(self.step_ms if run_ms is None else run_ms, **request)
        for device in self.devices:
            device()

    def run(self, seconds):
        end_ms = self.board.now_ms + 1000 * seconds
        while self.board.now_ms < end_ms:
            self.step()

    def until(self, condition, within_s=60):
        end_ms = self.board.now_ms + 1000 * within_s
        while not (result := condition()):
            assert self.board.now_ms < end_ms, f"not in {within_s} s: {self.board.console[-600:]}"
            self.step()
        return result

    def input_range(self, pin):
        """Return an analog input's lowest level, its highest, and its bias, in volts."""
        if "mcp3208" in self.settings["board"] and pin < 8:
            return *_MCP3208_RANGE_V, _MCP3208_BIAS_V
        return *self.board.range_v, self.board.bias_v

    def play(self, phase, quantity, rms=0, samples=(), **signal):
        """Put volts or amperes on a phase's "voltage" or "current". See wires.mjs for the rest."""
        gain = self._volts_a_unit(phase, quantity)
        signal |= {"rms": gain * rms} | (
            {"samples": [gain * v for v in samples]} if samples else {}
        )
        if "input" in phase:
            self.board.metering_chips.play(self.board.now_ms, phase["input"], quantity, signal)
        else:
            pin = self._pin(phase, quantity)
            self.change(analog={pin: {"dc": self.input_range(pin)[2], **signal}})

    def _pin(self, phase, quantity):
        return self.settings["board"]["channels"][phase[f"{quantity}_channel"]]["pin"]

    def _volts_a_unit(self, phase, quantity):
        """The sensors are exactly what the settings say."""
        if quantity == "current" and "clamp" in phase:
            return phase.get("burden_ohm", 0) / 2000 or 1 / int(phase["clamp"][-3:])
        if "input" in phase:
            return _GAIN_OF_A_UNIT_A_VOLT[quantity] / phase[f"{quantity}_gain"]
        low_v, high_v, _ = self.input_range(self._pin(phase, quantity))
        span = phase["voltage_span_mv" if quantity == "voltage" else "current_span_ma"]
        return (high_v - low_v) * 1000 / span

    def load(self, amperes, lag_deg=0, point=0, volts=230, hz=50, **signal):
        """Put the same load on each of a point's phases, or one each from a list."""
        for at, phase in enumerate(self.settings["points"][point].get("phases", ())):
            if not phase.keys() & {"assumed_voltage_mv", "voltage_lag_deg"}:
                self.play(phase, "voltage", volts, hz=hz, lag_deg=120 * at)
            rms = amperes[at] if isinstance(amperes, list) else amperes
            self.play(phase, "current", rms, hz=hz, lag_deg=120 * at + lag_deg, **signal)

    def start(self, *words):
        """Start a `gtime` command, and return a function that runs the board until it ends."""
        output = tempfile.TemporaryFile("w+")  # noqa: SIM115
        command = [*self.command, "--home", *map(str, (self.installation.path, *words))]
        environment = os.environ | self.board.environment
        process = subprocess.Popen(command, stdout=output, stderr=output, env=environment)

        def finish(status=0):
            with output, process:
                try:
                    self.until(lambda: process.poll() is not None, 900)
                finally:
                    process.kill()
                output.seek(0)
                said = output.read()
            assert process.returncode == status, f"{said}\n{self.board.console[-600:]}"
            return said

        finish.has_ended = lambda: process.poll() is not None
        return finish

    def gtime(self, *words):
        return self.start(*words)()

    def settings_file(self):
        path = self.installation.path.with_name("settings.json")
        path.write_text(json.dumps(self.settings))
        return path

    def flash(self, *words, status=0):
        """Return what the command said. Without `words` it is given the settings as a file."""
        self.run(1)
        role = "save" if "charger" in self.settings else "meter"
        words = words or ("--role", role, "--settings", self.settings_file())
        words = ("--board", self.board_name, *self.board.flash_options, *words)
        resets = self.board.report["resets"]
        finish = self.start("flash", *words, "--name", NAME, "--timeout", self.patience_s)
        self.until(lambda: self.board.report["resets"] > resets or finish.has_ended(), 300)
        self.measure_from_now()
        return finish(status)

    def measure_from_now(self):
        self.change(clear_gauges=True)
        self._measured_ms = self.board.now_ms

    def device(self):
        """Return the board's id and public key."""
        return self._database.execute("SELECT id, public_key FROM devices").fetchone()

    def hang_up(self):
        """Have the kernel reset the board's connection, as a broker that restarts would."""
        port = self.installation.home.device_broker().port
        words = ["ss", "--kill", "src", f"{lan.HOST}:{port}"]
        subprocess.run(words, capture_output=True, check=True)

    @property
    def records(self):
        """All that the ledger holds from the board."""
        if self.board.now_ms >= self._looked_ms + _LOOK_EVERY_MS:
            self._looked_ms = self.board.now_ms
            rows = self._database.execute(
                "SELECT body FROM entries WHERE sequence >= %s ORDER BY sequence",
                [len(self._records)],
            )
            self._records += [record.parse(envelope.parse(body)) for (body,) in rows]
        return self._records

    def readings(self, count, point=0):
        """Wait for so many dated readings from now on."""
        name, since_s = self.settings["points"][point]["name"], self.board.unix_ms / 1000 + 1

        def found():
            readings = (r for r in self.records if r.kind == Kind.READING and r.point == name)
            dated = [r for r in readings if r.clock == 0 and r.time >= since_s]
            return dated[:count] if len(dated) >= count else None

        return self.until(found, 90 + count * self.settings.get("interval_s", 900))

    def flash_blocks(self):
        """Stop the firmware, and return littlefs's blocks in all and, at most, in use."""
        self.board.console = b""
        for _ in range(5):  # The first release's timer may swallow one.
            self.board.type(b"\x03")
            self.run(0.2)
        self.until(lambda: self.board.console.endswith(b">>> "), 10)
        self.board.type(b"import os; print('blocks', *os.statvfs('/')[2:4])\r")
        found = self.until(lambda: re.search(rb"blocks (\d+) (-?\d+)\r", self.board.console), 10)
        return int(found[1]), int(found[1]) - int(found[2])

    def figures(self):
        return self.board.figures(self._measured_ms)


@contextmanager
def running(folder, settings, board="pico_w", mips=None, start_s=None, flashed=None, release=None):
    """The time server begins at `start_s`. `flashed` is a folder that `keep` has filled.

    `release` is the command of an earlier GTIME, which runs until `Site.upgrade`.
    """
    with ExitStack() as cleanup:
        network = cleanup.enter_context(lan.namespace())
        if flashed:
            subprocess.run(["cp", "-aT", flashed, folder], check=True)
        installation = Installation(folder / "home", "--listen", lan.HOST, "--ingestors", 1)
        installation.command = release or installation.command
        cleanup.callback(lambda: installation.process and installation.stop())
        yield cleanup.enter_context(
            closing(Site(installation.up(), network, settings, board, mips, start_s))
        )


def keep(site):
    """Cut the power, and leave the board's flash beside the home, with the time."""
    folder = site.installation.path.parent
    site.board.step(power=False, save=str(folder / "flash.bin"))
    (folder / "unix_ms").write_text(str(site.board.unix_ms))
