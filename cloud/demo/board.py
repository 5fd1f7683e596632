"""Runs the firmware in MicroPython on the virtual board. See firmware/simulators/virtual.py."""

import json
import subprocess
from contextlib import suppress
from pathlib import Path
from types import TracebackType
from typing import Any, Self

from ..common import micropython
from ..errors import GtimeError
from ..records import encoding

_SECOND_OPINION_MS = 5_000


class VirtualBoard:
    def __init__(self, folder: Path, heap_kib: int = 4096) -> None:
        self._log = folder / "console.log"
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(
                [*micropython.command(heap_kib), "-m", "launch", str(folder)],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env=micropython.environment(),
                umask=0o077,
                start_new_session=True,
            )

    def request(self, **request: object) -> dict[str, Any]:
        """Send one request and return the firmware's status after it."""
        self.send(**request)
        return self.receive()

    def send(self, **request: object) -> None:
        """Apart from `receive`, this lets several boards run at once."""
        assert self.process.stdin is not None
        body = encoding.encode(request)
        with suppress(BrokenPipeError):
            self.process.stdin.write(len(body).to_bytes(4) + body)
            self.process.stdin.flush()

    def receive(self) -> dict[str, Any]:
        assert self.process.stdout is not None
        answer = self.process.stdout.readline()
        if not answer.endswith(b"\n"):
            last_words = "".join(self._log.read_text(errors="replace").splitlines()[-1:])
            raise GtimeError(f"The virtual board stopped. {self._log} ends: {last_words}")
        return dict(json.loads(answer))

    def set_clock(self, unix_ms: int) -> dict[str, Any]:
        """Give the two agreeing answers that the firmware wants, running the time between them."""
        self.request(time_ms=unix_ms - _SECOND_OPINION_MS, run_ms=_SECOND_OPINION_MS)
        return self.request(time_ms=unix_ms)

    def power_off(self) -> None:
        with suppress(BrokenPipeError), self.process:
            self.process.kill()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        self.power_off()
