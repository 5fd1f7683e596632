"""Runs the simulated site against a running stack."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..errors import InputError
from ..fleet import enrolment, registry
from ..fleet.broker import Address
from ..ledger.store import Ledger
from ..site import board, scene
from .home import Home

_INTERVAL_S = 2
_TIME_SERVER_EVERY_MS = 60_000


class Site:
    def __init__(self, boards: list[tuple[scene.Installation, board.VirtualBoard]]) -> None:
        self._boards = boards
        self._began = time.monotonic()
        self._run_ms = 0
        now_ms = time.time_ns() // 10**6
        for installation, device in boards:
            device.request(wave=installation.frames(time.time()))
            device.set_clock(now_ms)

    def advance(self) -> None:
        """Let the boards catch up with the wall clock."""
        before_ms, self._run_ms = self._run_ms, int((time.monotonic() - self._began) * 1000)
        now_ms = time.time_ns() // 10**6
        for installation, device in self._boards:
            device.request(run_ms=self._run_ms - before_ms)
            if before_ms // 1000 != self._run_ms // 1000:
                device.request(wave=installation.frames(now_ms / 1000))
            if before_ms // _TIME_SERVER_EVERY_MS != self._run_ms // _TIME_SERVER_EVERY_MS:
                device.request(time_ms=now_ms)


@contextmanager
def site(home: Home, ledger: Ledger, broker_url: str) -> Iterator[Site]:
    folder = home.path / "demo"
    if not folder.exists() and registry.listing(ledger.connection):
        raise InputError(
            f"{home.path} has real devices, and simulated readings could never be taken out of "
            "its ledger. Give the demo another --home."
        )
    with ExitStack() as cleanup:
        boards = []
        for installation in scene.INSTALLATIONS:
            flash = folder / installation.name
            key = board.device_key(flash)
            if not registry.is_active(ledger.connection, key.id):
                points = tuple(installation.points)
                applicant = enrolment.Applicant(installation.name, "meter", key.public_key, points)
                enrolment.enrol(ledger, [applicant])
            settings = installation.settings(_INTERVAL_S)
            board.configure(flash, key.id, home.credentials(), Address.parse(broker_url), settings)
            boards.append((installation, cleanup.enter_context(board.VirtualBoard(flash))))
        yield Site(boards)
