"""A board in another process, on which time passes only when it is asked to."""

import json
import time

from hil_tests.chip.metering_chips import MeteringChips
from tests.support.installation import GTIME


class SteppedBoard:
    """A subclass has `step`, which takes the requests of main.mjs and wires.mjs, and `close`."""

    command = GTIME
    """The `gtime` that flashes and updates it."""
    fastest = 4
    """Times real time, so that the real servers answer within the firmware's time-outs."""

    def __init__(self, epoch_ms):
        self.console = b""
        self.metering_chips = MeteringChips()
        self.report = {"frames": [], "now_ms": 0, "resets": 0}
        self._epoch_ms = epoch_ms
        self._due_s = 0

    @property
    def now_ms(self):
        return self.report["now_ms"]

    @property
    def unix_ms(self):
        return self._epoch_ms + self.now_ms

    def _next_line(self, process):
        """Return it, after serving any bytes for the metering chips that come before it."""
        while (line := process.stdout.readline()).startswith(b"?"):
            process.stdin.write(b"%d\n" % self.metering_chips.shift(*json.loads(line[1:])))
            process.stdin.flush()
        return line

    def _keep_pace(self, run_ms):
        now_s = time.monotonic()
        self._due_s = max(self._due_s, now_s - 0.02) + run_ms / 1000 / self.fastest
        if self._due_s > now_s:
            time.sleep(self._due_s - now_s)
