"""The program that each service runs in.

It reads its plan as a line of JSON, so that no password shows in the list of processes, and stops
when its input closes, so that it cannot outlive its supervisor. After any failure it simply ends:
nothing is held in memory that matters, and the supervisor starts it again.
"""

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import psycopg

from ..accounts.credentials import Credentials
from ..alerts import queries as alerts
from ..errors import GtimeError
from ..fleet import mosquitto, registry
from ..inputs.broker import Address
from ..ledger import cutter, schema
from ..ledger.store import Ledger
from ..records import topics
from . import database
from .home import Home

_STOP_WITHIN_S = 10
_IDLE_FOR_S = 3600
_HAS_WORK = """
    SELECT EXISTS (SELECT FROM filings WHERE type <> 'energy rules') OR EXISTS (SELECT FROM flagged)
        OR EXISTS (SELECT FROM revocations) OR EXISTS (SELECT FROM events WHERE kind = 2)
"""

Messages = Sequence[tuple[str, bytes]]
Answer = Callable[[Ledger, Credentials, Messages], Messages]


@dataclass(frozen=True)
class Plan:
    home: str
    database_url: str
    broker_url: str
    embedded_broker: bool
    web_port: int
    block_seconds: float
    broker_ca: str | None = None
    listener: dict[str, Any] | None = None
    web_host: str = "127.0.0.1"

    def broker(self) -> Address:
        ca = bytes.fromhex(self.broker_ca) if self.broker_ca else None
        return Address.parse(self.broker_url, ca)


def _ready() -> None:
    os.write(sys.stdout.fileno(), b"\n")


def _broker(plan: Plan, home: Home, stop: threading.Event) -> None:
    import asyncio

    from . import broker
    from .listener import Listener

    connection = schema.connect(plan.database_url)

    def is_active(device_id: bytes) -> bool:
        nonlocal connection
        with suppress(psycopg.OperationalError):
            return registry.is_active(connection, device_id)
        with suppress(psycopg.OperationalError):
            connection = schema.connect(plan.database_url)
            return registry.is_active(connection, device_id)
        return False

    port = plan.broker().port
    listener = Listener.from_settings(plan.listener) if plan.listener else None
    asyncio.run(broker.serve(port, home.credentials(), is_active, _ready, stop, listener))


def _broker_sync(plan: Plan, home: Home, stop: threading.Event) -> None:
    with (
        schema.connect(plan.database_url) as connection,
        mosquitto.connect(plan.broker()) as plugin,
    ):
        mosquitto.run(plugin, connection, home.credentials(), _ready, stop)


def _consume(
    plan: Plan, home: Home, stop: threading.Event, leaves: list[str], answer: Answer
) -> None:
    from ..ingest import service

    credentials = home.credentials()
    # The embedded broker has no shared subscriptions.
    prefix = "" if plan.embedded_broker else f"$share/{credentials.service_name()}/"
    filters = [prefix + topics.of_all(leaf) for leaf in leaves]
    with database.connect(home, plan.database_url) as ledger:
        answering = partial(answer, ledger, credentials)
        if topics.UP not in leaves:
            service.run(plan.broker(), filters, answering, _ready, stop)
            return
        note = partial(alerts.note_broker, ledger.connection)
        service.run(plan.broker(), filters, answering, _ready, stop, note)
        note(None)


def _ingestor(plan: Plan, home: Home, stop: threading.Event) -> None:
    from ..ingest import batch

    _consume(plan, home, stop, [topics.UP], batch.answer)


def _sealer(plan: Plan, home: Home, stop: threading.Event) -> None:
    from ..ingest import miners

    _consume(plan, home, stop, [topics.ASK, topics.EVIDENCE], miners.answer)


def _cutter(plan: Plan, home: Home, stop: threading.Event) -> None:
    with database.connect(home, plan.database_url) as ledger:
        _ready()
        cutter.run(ledger, plan.block_seconds, stop)


def _web(plan: Plan, home: Home, stop: threading.Event) -> None:
    from ..web import server

    def make_app() -> Callable[..., object]:
        from ..web import app, context

        return app.create(context.Context(home, open_ledger))

    with database.pooled(home, plan.database_url, server.MAX_AT_ONCE) as open_ledger:
        server.serve(plan.web_host, plan.web_port, make_app, _ready, stop)


def _scheduler(plan: Plan, home: Home, stop: threading.Event) -> None:
    """An installation that only meters does not load the jobs before its first audit is due."""
    _ready()
    with schema.connect(plan.database_url) as connection:
        for _ in range(_IDLE_FOR_S):
            if stop.wait(1):
                return
            wanted = any(map(home.settings().get, ("webhook", "stream")))
            if wanted or schema.scalar(connection, _HAS_WORK):
                break
    from . import jobs

    jobs.run(home, plan.database_url, stop)


SERVICES: dict[str, Callable[[Plan, Home, threading.Event], None]] = {
    "broker": _broker,
    "broker-sync": _broker_sync,
    "ingestor": _ingestor,
    "sealer": _sealer,
    "cutter": _cutter,
    "web": _web,
    "scheduler": _scheduler,
}


def main(name: str) -> int:
    logging.basicConfig(format=f"{name}: %(message)s", level=logging.INFO)
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    plan = Plan(**json.loads(sys.stdin.readline()))

    def watch_supervisor() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()
        signal.alarm(_STOP_WITHIN_S)

    threading.Thread(target=watch_supervisor, daemon=True).start()
    try:
        SERVICES[name](plan, Home(Path(plan.home)), stop)
    except (GtimeError, psycopg.Error, OSError) as error:
        if not stop.is_set():
            logging.getLogger(name).error(str(error).partition("\n")[0])
        return 1
    return 0


if __name__ == "__main__":
    # Without finalising, which is unsafe while a job's thread is still in native code.
    os._exit(main(sys.argv[1]))
