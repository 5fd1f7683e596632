"""A running installation with its fleet enrolled, and what its processes use."""

import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from gtime.fleet import enrolment
from gtime.ledger.schema import scalar
from gtime.ledger.store import WRITER_LOCK, Ledger
from gtime.stack import database
from tests.support import servers
from tests.support.installation import Installation

from . import load
from .fleet import Fleet, Message

BACKLOG = 32  # Records in a message
_DEPLOYED = Path(__file__).parents[2] / "deploy" / "mosquitto" / "mosquitto.conf"
_MOST_MESSAGES_IN_FLIGHT, _MOST_RECORDS_IN_FLIGHT = 5_000, 16_384
_NAMES = {"ingestor": "ingestors", "cutter": "cutter"}


@dataclass(frozen=True)
class Sizes:
    devices: int
    ingestors: int
    seconds: float
    steady_seconds: float
    stored: int


@dataclass(frozen=True)
class Rig:
    sizes: Sizes
    ceiling: float
    timescale: servers.Timescale
    mosquitto: servers.Mosquitto
    installation: Installation
    url: str
    ledger: Ledger
    fleet: Fleet

    def sign(self, share: float, per_message: int) -> list[Message]:
        """Return a load that lasts `sizes.seconds` at this share of the ceiling."""
        return self.fleet.sign(share * self.ceiling * self.sizes.seconds, per_message)

    def deliver(
        self, messages: list[Message], window: int = 0, spacing_s: float = 0
    ) -> load.Outcome:
        usual = min(_MOST_MESSAGES_IN_FLIGHT, _MOST_RECORDS_IN_FLIGHT // messages[0].records)
        return load.drive(self.mosquitto.port, messages, window or usual, spacing_s)

    def check_stored_once(self) -> None:
        """Stop unless each device's records are all there, in a row, and none was flagged."""
        connection = self.ledger.connection
        found = connection.execute(
            "SELECT name, count, last FROM devices JOIN (SELECT device, count(*), max(sequence)"
            " AS last FROM entries GROUP BY 1) e ON e.device = devices.position"
        )
        wanted = {(d.point, d.sequence, d.sequence - 1) for d in self.fleet.devices}
        billable = scalar(connection, "SELECT count(*) FROM readings WHERE flags = 0")
        if set(found) != wanted or billable != self.fleet.records:
            raise SystemExit("The ledger does not hold every record exactly once.")

    def cpu_seconds(self) -> Counter[str]:
        """Count children that have ended too, such as PostgreSQL's workers."""
        used = self._by_kind(lambda process: sum(process.cpu_times()[:4]))
        used["generator"] = time.process_time()
        return used

    def megabytes(self) -> Counter[str]:
        """Leave out mapped files and shared buffers, which fill to a fixed size."""
        return self._by_kind(lambda p: (p.memory_info().rss - p.memory_info().shared) / 1e6)

    @contextmanager
    def watching_lock(self) -> Iterator[list[bool]]:
        """Note twenty times a second whether a writer holds the lock, which all must take."""
        query = "SELECT count(*) > 0 FROM pg_locks WHERE classid::bigint << 32 | objid::bigint = %s"
        held, done = [], threading.Event()

        def watch() -> None:
            while not done.is_set():
                held.append(scalar(self.ledger.connection, query, WRITER_LOCK))
                done.wait(0.05)

        thread = threading.Thread(target=watch)
        thread.start()
        try:
            yield held
        finally:
            done.set()
            thread.join()

    def wait_until_idle(self) -> None:
        """Let the ingestors get through the copies that were sent again."""

        def is_idle() -> bool:
            before = self.cpu_seconds()["ingestors"]
            time.sleep(0.5)
            return self.cpu_seconds()["ingestors"] - before < 0.025

        servers.eventually(is_idle, timeout=300)

    def _by_kind(self, measure: Callable[[psutil.Process], float]) -> Counter[str]:
        services = psutil.Process(self.installation.process.pid).children()
        roots = [
            *((_NAMES.get("".join(one.cmdline()[-1:]), "other services"), one) for one in services),
            ("PostgreSQL", psutil.Process(self.timescale.process.pid)),
            ("Mosquitto", psutil.Process(self.mosquitto.process.pid)),
        ]
        totals: Counter[str] = Counter()
        for kind, root in roots:
            for process in [root, *root.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    totals[kind] += measure(process)
        return totals


@contextmanager
def running(sizes: Sizes, ceiling: float) -> Iterator[Rig]:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir="/var/tmp")))
        timescale = servers.Timescale()
        stack.callback(timescale.remove)
        limits = [s for s in _DEPLOYED.read_text().splitlines() if s.startswith(("max_", "set_"))]
        mosquitto = servers.Mosquitto().start("\n".join(["allow_anonymous true", *limits]))
        stack.callback(mosquitto.remove)
        url = servers.new_database(timescale)
        installation = Installation(folder / "home", "--database", url, "--broker", mosquitto.url)
        installation.up("--ingestors", sizes.ingestors, "--block-seconds", 60)
        stack.callback(installation.stop)
        ledger = stack.enter_context(database.connect(installation.home, url))
        fleet = Fleet(sizes.devices, sizes.stored)
        enrolment.enrol(ledger, fleet.applicants())
        ledger.connection.execute("ANALYZE devices, chains")  # As autovacuum does within a minute
        yield Rig(sizes, ceiling, timescale, mosquitto, installation, url, ledger, fleet)
