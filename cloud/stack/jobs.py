"""Runs each recurring job in a thread of its own, so that none can hold up another."""

import logging
import threading
import time
from collections.abc import Callable

import psycopg

from ..agreements.rules import issuing
from ..alerts import webhook
from ..alerts.queries import last_audit_s, note_audit
from ..charging import coordinator
from ..charging import jobs as charging
from ..community import jobs as community
from ..community.rules import statements
from ..dashboards import stream
from ..errors import GtimeError
from ..fleet import broker
from ..ledger import contracts, runner
from ..ledger.audit import audit
from ..ledger.contracts import Contract
from ..ledger.schema import scalar
from ..ledger.store import Ledger
from ..metering import reporting
from ..origin.rules import labels
from ..records.filings.charging import Substation
from . import database
from .home import Home

Job = Callable[[Home, Ledger, threading.Event], None]

_AUDIT_EVERY_S = 86_400
_FIRST_RUN_AFTER_S = _RETRY_AFTER_S = 5
_log = logging.getLogger(__name__)


def run(home: Home, database_url: str, stop: threading.Event) -> None:
    for job in _JOBS:
        threading.Thread(target=_keep, args=(job, home, database_url, stop), daemon=True).start()
    stop.wait()


def _keep(job: Job, home: Home, database_url: str, stop: threading.Event) -> None:
    told = None
    while not stop.is_set():
        try:
            with database.connect(home, database_url) as ledger:
                job(home, ledger, stop)
        except Exception as error:
            if str(error) != told and not stop.is_set():
                told = str(error)
                foreseen = isinstance(error, GtimeError | psycopg.Error | OSError)
                _log.warning(told.partition("\n")[0], exc_info=not foreseen)
            stop.wait(_RETRY_AFTER_S)


def _announce(home: Home, ledger: Ledger, stop: threading.Event) -> None:
    announcer = webhook.Announcer(ledger.connection)
    while not stop.wait(2):
        if url := home.settings().get("webhook"):
            announcer.poll(url)


def _stream(home: Home, ledger: Ledger, stop: threading.Event) -> None:
    """Start afresh when the settings change or the broker is lost, since it may have forgotten."""
    while not (wanted := home.settings().get("stream")):
        if stop.wait(1):
            return
    source = stream.Stream(ledger.connection, wanted["points"])
    address = broker.Address.parse(wanted["url"], bytes.fromhex(wanted["ca"]) or None)
    with broker.connect(address) as client:
        while client.is_connected() and home.settings().get("stream") == wanted:
            for topic, body in source.news():
                client.publish(topic, body, qos=1, retain=True)
            if stop.wait(1):
                return


def _audit(home: Home, ledger: Ledger, stop: threading.Event) -> None:
    while not stop.wait(3600):
        if time.time() - (last_audit_s(ledger.connection) or 0) > _AUDIT_EVERY_S:
            from .contracts import ALL

            report = audit(ledger)
            contracts.replay(ledger.history(), ALL, report)
            note_audit(ledger.connection, report)


def _coordinate(home: Home, ledger: Ledger, stop: threading.Event) -> None:
    """Two coordinators would each count on the same room, so one holds a lock."""
    leads = "SELECT pg_try_advisory_lock(%s)"
    while not (
        ledger.history().current(Substation) and scalar(ledger.connection, leads, coordinator.LOCK)
    ):
        if stop.wait(2):
            return
    rounds = coordinator.Coordinator(ledger, home.credentials(), home.next_command_number)
    with broker.connect(home.broker()) as client:
        while not stop.wait(2):
            for topic, command in rounds.step():
                client.publish(topic, command, qos=1)


def _report(home: Home, ledger: Ledger, stop: threading.Event) -> None:
    while not stop.is_set():
        reporting.refresh(ledger.connection)
        stop.wait(1)


def _every(pause_s: int, work: Callable[[Ledger], object]) -> Job:
    def job(home: Home, ledger: Ledger, stop: threading.Event) -> None:
        stop.wait(_FIRST_RUN_AFTER_S)
        while not stop.is_set():
            work(ledger)
            stop.wait(pause_s)

    return job


def _running(*in_turn: Contract) -> Callable[[Ledger], object]:
    return lambda ledger: [runner.run(ledger, contract) for contract in in_turn]


_JOBS: tuple[Job, ...] = (
    _announce,
    _stream,
    _audit,
    _coordinate,
    _report,
    _every(10, _running(issuing.CONTRACT, labels.CONTRACT)),
    _every(10, charging.bill),
    _every(60, community.clear),
    _every(300, community.advise),
    _every(3600, _running(statements.CONTRACT)),  # Seldom, so that a backlog brings one revision.
)
