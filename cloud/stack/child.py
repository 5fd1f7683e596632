"""A process that is started again when it dies."""

import ctypes
import logging
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable

_STOP_WITHIN_S = 20
_STEADY_AFTER_S = 10
_PR_SET_PDEATHSIG = 1
_log = logging.getLogger(__name__)


class Child:
    def __init__(
        self,
        name: str,
        spawn: Callable[[], "subprocess.Popen[bytes]"],
        stop_signal: signal.Signals = signal.SIGTERM,
    ) -> None:
        self.name = name
        self._spawn = spawn
        self._stop_signal = stop_signal
        self._pause_s = 0.0
        self._restart_at: float | None = None
        self._start()

    def keep_alive(self) -> None:
        now = time.monotonic()
        if self.process.poll() is None:
            return
        if self._restart_at is None:
            steady = now - self._started > _STEADY_AFTER_S
            self._pause_s = 0.1 if steady else min(2 * self._pause_s + 0.1, 2)
            self._restart_at = now + self._pause_s
            _log.warning(
                "the %s ended with status %d; restarting it", self.name, self.process.returncode
            )
        if now >= self._restart_at:
            self._restart_at = None
            self.stop()
            self._start()

    def stop(self) -> None:
        with self.process as process:
            process.send_signal(self._stop_signal)
            try:
                process.wait(_STOP_WITHIN_S)
            except subprocess.TimeoutExpired:
                _log.warning("the %s did not stop in time and was killed", self.name)
                process.kill()

    def _start(self) -> None:
        self.process = self._spawn()
        self._started = time.monotonic()


def free_port(preferred: int = 0) -> int:
    """Return `preferred` if it is free on loopback, else any port that is."""
    with socket.socket() as probe:
        probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            probe.bind(("127.0.0.1", preferred))
        except OSError:
            probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def ending_with_parent(number: signal.Signals) -> Callable[[], object] | None:
    """Return a `preexec_fn` that has Linux signal the child when its parent dies."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(_PR_SET_PDEATHSIG, int(number))
