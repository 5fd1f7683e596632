"""Runs the simulated site against a running stack."""

import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from ..accounts.rights import Role
from ..errors import InputError
from ..fleet import enrolment, flash, registry
from ..inputs.broker import Address
from ..ledger.store import Ledger
from ..metering.queries import directory
from ..stack import miners
from ..stack.child import Child
from ..stack.home import Home
from . import board, prelude, scene

OPERATOR, MEMBER = "operator", prelude.MEMBER
_INTERVAL_S = 2
_MINERS = ("demo-miner-1", "demo-miner-2", "demo-miner-3")
_MINERS_SAMPLE = 8
_TIME_SERVER_EVERY_MS = 60_000


class Site:
    def __init__(
        self,
        boards: list[tuple[scene.Installation | scene.Garage, board.VirtualBoard]],
        sealing: list[Child],
    ) -> None:
        self._miners = sealing
        self._boards = boards
        self._began = time.monotonic()
        self._run_ms = 0
        now_ms = time.time_ns() // 10**6
        for installation, device in boards:
            device.request(**installation.request(0))
            device.set_clock(now_ms)

    def advance(self) -> None:
        """Let the boards catch up with the wall clock."""
        for miner in self._miners:
            miner.keep_alive()
        before_ms, self._run_ms = self._run_ms, int((time.monotonic() - self._began) * 1000)
        now_ms = time.time_ns() // 10**6
        for installation, device in self._boards:
            device.request(run_ms=self._run_ms - before_ms)
            if before_ms // 1000 != self._run_ms // 1000:
                device.request(**installation.request(self._run_ms / 1000))
            if before_ms // _TIME_SERVER_EVERY_MS != self._run_ms // _TIME_SERVER_EVERY_MS:
                device.request(time_ms=now_ms)


def password(home: Home) -> str:
    return home.credentials().demo_password()


def _add_accounts(home: Home) -> None:
    known = {account.name for account in home.accounts().listing()}
    for name, role in ((OPERATOR, Role.OPERATOR), (MEMBER, Role.MEMBER)):
        if name not in known:
            home.accounts().add(name, role, password(home))


@contextmanager
def site(home: Home, ledger: Ledger, broker_url: str) -> Iterator[Site]:
    folder = home.path / "demo"
    known = {device["device_id"] for device in registry.listing(ledger.connection)}
    in_use = known or directory.names(ledger.connection)
    if in_use and not folder.exists():
        raise InputError(
            f"{home.path} has real devices or data, and simulated readings could never be taken "
            "out of its ledger. Give the demo another --home."
        )
    if not in_use:
        folder.mkdir(mode=0o700, exist_ok=True)
        prelude.enter(home, ledger)
    _add_accounts(home)
    founding_key = ledger.founding_key() or b""
    miner = {"role": "miner", "ledger_key": founding_key.hex(), "sample": _MINERS_SAMPLE}
    wanted = [
        (site.name, tuple(site.points), site.settings(_INTERVAL_S)) for site in scene.INSTALLATIONS
    ]
    wanted += [(name, (), miner) for name in _MINERS]
    address = Address.parse(broker_url, home.broker_ca())
    applicants = []
    for name, metered, settings in wanted:
        key = flash.device_key(folder / name)
        login = home.credentials().of_device(key.id)
        flash.configure(folder / name, login, address, settings)
        if key.id.hex() not in known:
            kind = enrolment.CHARGER if settings["role"] == "save" else settings["role"]
            applicants.append(enrolment.Applicant(name, kind, key.public_key, metered))
    enrolment.enrol(ledger, applicants)
    with ExitStack() as cleanup:
        sealing = []
        for name in _MINERS:
            sealing.append(miners.start(folder / name))
            cleanup.callback(sealing[-1].stop)
        boards = [
            (installation, cleanup.enter_context(board.VirtualBoard(folder / installation.name)))
            for installation in scene.INSTALLATIONS
        ]
        yield Site(boards, sealing)
