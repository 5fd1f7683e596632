"""Looks after one connected station: answers it, and carries out what is owed to it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Protocol, TypeVar

from ..ledger.store import Ledger
from ..metering.rules import transactions
from ..records.filings.charging import Schedule
from . import answers, duties, outgoing, recording, requests, tags
from .answers import Caller
from .duties import Duties
from .incoming import Payload
from .link import Link
from .outgoing import Order
from .requests import ACCEPTED, Request

Result = TypeVar("Result")

_RETRY_S = 60


class Database(Protocol):
    def __call__(self, work: Callable[[Ledger], Result], /) -> Awaitable[Result]: ...


class Attendant:
    def __init__(self, caller: Caller, link: Link, database: Database) -> None:
        self.caller = caller
        self.dismissed = asyncio.Event()
        self._link = link
        self._database = database
        self._owed: asyncio.Queue[dict[str, Duties]] = asyncio.Queue()
        self._busy = False
        self._restarted: set[str] = set()
        self._refused: dict[str, tuple[int, float]] = {}

    @property
    def is_idle(self) -> bool:
        return not self._busy

    def assign(self, owed: dict[str, Duties]) -> None:
        """The survey must have begun while it was idle, or it could repeat finished work."""
        self._busy = True
        self._owed.put_nowait(owed)

    async def listen(self) -> None:
        await self._link.serve(self._answer, self._answered)

    async def work(self) -> None:
        while True:
            owed = await self._owed.get()
            restarted, self._restarted = self._restarted, set()
            for connector, point in enumerate(self.caller.station.points, 1):
                if due := owed.get(point):
                    await self._fulfil(connector, point, due, point in restarted)
            self._busy = False

    async def _answer(self, action: str, payload: Payload) -> Payload | None:
        return await self._database(lambda at: answers.answer(at, self.caller, action, payload))

    def _answered(self, action: str) -> None:
        if action == "BootNotification":
            self._restarted.update(self.caller.station.points)
            self._refused.clear()

    async def _fulfil(self, connector: int, point: str, owed: Duties, restarted: bool) -> None:
        if owed.schedule is not None and (restarted or not owed.replied):
            answered = await self._send_profile(connector, owed.schedule)
            if restarted and not answered:
                self._restarted.add(point)
        if owed.reservation != owed.wanted_reservation or (restarted and owed.booking):
            await self._hold(connector, point, owed)
        for request in owed.requests:
            await self._pass_on(connector, request)

    async def _send_profile(self, connector: int, position: int) -> bool:
        schedule = await self._database(lambda at: at.history().at(Schedule, position))
        if schedule is None:
            return False
        order = outgoing.profile(self.caller.version, connector, schedule, int(time.time()))
        status = await self._link.call(order)
        if status is not None:
            await self._database(lambda at: duties.file_reply(at, schedule, status == ACCEPTED))
        return status is not None

    async def _hold(self, connector: int, point: str, owed: Duties) -> None:
        held, wanted = owed.reservation, owed.wanted_reservation
        if held is not None and abs(held) != wanted:
            if await self._link.call(outgoing.cancel(abs(held))) is None:
                return
            await self._database(lambda at: duties.note_reservation(at, point, None))
        refused, when = self._refused.get(point, (None, 0.0))
        if not (owed.booking and wanted) or (refused == wanted and time.monotonic() < when):
            return
        booking, caller = owed.booking.filing, self.caller
        token = tags.account_token(caller.credentials, point, booking.account)
        # Noted first, so that it is cancelled even if the answer is lost.
        await self._database(lambda at: duties.note_reservation(at, point, -wanted))
        order = outgoing.reserve(caller.version, connector, wanted, token, booking.end)
        if await self._link.call(order) == ACCEPTED:
            await self._database(lambda at: duties.note_reservation(at, point, wanted))
        else:
            self._refused[point] = wanted, time.monotonic() + _RETRY_S

    async def _pass_on(self, connector: int, request: Request) -> None:
        if await self._database(lambda at: requests.take(at.connection, request.id)):
            order = await self._database(lambda at: self._order(at, connector, request))
            status = "NoTransaction"
            if order:
                status = await self._link.call(order) or "Timeout"
            await self._database(lambda at: requests.settle(at.connection, request.id, status))

    def _order(self, ledger: Ledger, connector: int, request: Request) -> Order | None:
        caller, point = self.caller, request.point
        if request.action == "stop":
            running = transactions.running(ledger.history(), point)
            return outgoing.stop(caller.version, running.begun.name) if running else None
        with ledger.filing() as writer:
            token = tags.allow_remote(writer, caller.credentials, point, request.account or "")
        return outgoing.start(caller.version, connector, recording.number(request.id), token)
