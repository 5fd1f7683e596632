"""The central system: all connected stations, and their share of the database."""

import asyncio
import logging
import uuid
from collections import defaultdict
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress

import psycopg

from ..accounts.credentials import Credentials
from ..errors import GtimeError
from ..ledger.store import Ledger
from ..records.filings.ocpp import Station
from . import duties, queries, stations
from .answers import Caller
from .attendant import Attendant, Result
from .link import Link, Socket

POLL_S = 1.0
OUTAGES = (psycopg.Error, GtimeError, OSError)

_MOST_AT_ONCE = 3  # Of the pool that the pages share.

_log = logging.getLogger(__name__)


class CentralSystem:
    def __init__(
        self, open_ledger: Callable[[], AbstractContextManager[Ledger]], credentials: Credentials
    ) -> None:
        self._open_ledger = open_ledger
        self._credentials = credentials
        self._turns = asyncio.Semaphore(_MOST_AT_ONCE - 1)
        self._attendants: dict[str, Attendant] = {}
        self._oddities: dict[str, set[str]] = defaultdict(set)
        self._polling: asyncio.Task[None] | None = None

    async def admit(self, name: str, password: bytes) -> Station | None:
        station = await self._database(lambda at: stations.active(at.history(), name))
        return (
            station if station and stations.admits(self._credentials, station, password) else None
        )

    async def attend(self, station: Station, version: str, socket: Socket) -> None:
        """Serve until the charger leaves, connects again or loses its login.

        After a failure the caller closes the connection: a charger then keeps what was not
        confirmed, whereas it drops a message that was refused a few times.
        """
        name, link_id = station.subject, str(uuid.uuid4())
        link = Link(socket, name, version, self._oddities[name])
        attendant = Attendant(Caller(station, version, self._credentials), link, self._database)
        if old := self._attendants.get(name):
            old.dismissed.set()
        self._attendants[name] = attendant
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._poll())
        tasks = []
        try:
            await self._database(
                lambda at: queries.note_link(at.connection, name, version, link_id)
            )
            work = (attendant.listen(), attendant.work(), attendant.dismissed.wait())
            tasks = list(map(asyncio.create_task, work))
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            if self._attendants.get(name) is attendant:
                del self._attendants[name]
            with suppress(*OUTAGES):
                await self._database(lambda at: queries.forget_link(at.connection, name, link_id))

    async def _database(self, work: Callable[[Ledger], Result], /) -> Result:
        async with self._turns:
            return await asyncio.to_thread(self._with_ledger, work)

    def _with_ledger(self, work: Callable[[Ledger], Result]) -> Result:
        with self._open_ledger() as ledger:
            return work(ledger)

    async def _poll(self) -> None:
        failing = False
        while self._attendants:
            await asyncio.sleep(POLL_S)
            try:
                await self._hand_out()
                failing = False
            except OUTAGES as error:
                if not failing:
                    _log.error("OCPP: %s", str(error).partition("\n")[0])
                failing = True

    async def _hand_out(self) -> None:
        """It takes no turn, so that a backlog of meter values cannot delay a limit's survey."""
        present = dict(self._attendants)
        idle = [attendant for attendant in present.values() if attendant.is_idle]
        points = [point for attendant in idle for point in attendant.caller.station.points]
        logins, owed = await asyncio.to_thread(
            self._with_ledger,
            lambda at: (queries.logins(at.connection, list(present)), duties.survey(at, points)),
        )
        for name, attendant in present.items():
            if logins.get(name) != attendant.caller.station.login:
                attendant.dismissed.set()
        for attendant in idle:
            attendant.assign(owed)
