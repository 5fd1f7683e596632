"""Starts the services in order, keeps them running, and stops them in reverse."""

import json
import logging
import os
import select
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

import psycopg

from .. import files
from ..errors import GtimeError, InputError
from ..inputs.broker import Address, read_ca
from ..ledger import corrections, migrating, seals
from ..metering.rules.explanations import FIRST_EDITION
from . import database, listener, services
from .certificates import Identity
from .child import Child, free_port
from .home import Home

DEFAULT_WEB_PORT = 8420
_READY_WITHIN_S = 60
_SEALS_WITHIN_S = 3
_MOST_USUAL_INGESTORS = 4  # More would only wait for the writers' lock.
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Options:
    database_url: str | None = None
    broker_url: str | None = None
    web_port: int | None = None
    block_seconds: float = 60
    ingestors: int | None = None
    broker_ca: Path | None = None
    manage_broker: bool | None = None
    listen: str | None = None
    identity: Identity | None = None
    web_on_network: bool = False


@dataclass(frozen=True)
class Stack:
    endpoints: dict[str, str]
    children: list[Child]

    def keep_alive(self) -> None:
        for child in self.children:
            child.keep_alive()


@contextmanager
def running(home: Home, options: Options) -> Iterator[Stack]:
    home.create()
    with ExitStack() as cleanup:
        _claim(home, cleanup)
        settings = home.settings()
        database_url = options.database_url or settings.get("database")
        broker_url = options.broker_url or settings.get("broker")
        address = _broker(home, broker_url, options)
        ca = address.ca.hex() if address.ca else None
        managed = options.manage_broker
        if managed is None:
            managed = settings.get("manage_broker")
        door = listener.prepare(home, options.listen, options.identity)
        web_port = _web_port(options.web_port)

        server = cleanup.enter_context(database.server(home, database_url, borrow=False))
        with database.connect(home, server.owner_url) as ledger:
            migrating.migrate(ledger.connection)
            database.begin(home, ledger)
            if corrections.is_first_edition(ledger.history()):
                _log.warning(FIRST_EDITION)
            url = database.service_url(home, ledger, server.owner_url)
        home.remember(database=database_url)

        plan = services.Plan(
            str(home.path),
            url,
            address.url(with_login=True),
            not broker_url,
            web_port,
            options.block_seconds,
            ca,
            door.to_settings() if door else None,
            "0.0.0.0" if options.web_on_network else "127.0.0.1",
        )
        children = [server.child] if server.child else []
        if not broker_url:
            children += _start_all(["broker"], plan, cleanup)
        elif managed:
            children += _start_all(["broker-sync"], plan, cleanup)
        first = [_start(name, plan, cleanup) for name in ("sealer", "web", "scheduler")]
        cleanup.callback(_archive_the_rest, home, url)  # After ingest stops, while miners can seal.
        usual = 1 if plan.embedded_broker else min(os.cpu_count() or 1, _MOST_USUAL_INGESTORS)
        ingestors = ["ingestor"] * (options.ingestors or usual)
        children += _start_all(["cutter", *ingestors], plan, cleanup, first)
        home.remember(
            broker=broker_url, broker_ca=ca, manage_broker=managed, listener=plan.listener
        )

        endpoints = {"mqtt": address.url(), "database": url, "web": f"http://127.0.0.1:{web_port}"}
        if door:
            endpoints["mqtts"] = door.address.url()
        files.write(home.endpoints, json.dumps(endpoints, indent=2).encode())
        cleanup.callback(home.endpoints.unlink, missing_ok=True)
        yield Stack(endpoints, children)


def _claim(home: Home, cleanup: ExitStack) -> None:
    for _ in range(10):  # Other commands hold the lock for an instant, to see whether it is free.
        with ExitStack() as attempt:
            if attempt.enter_context(home.try_lock("up")):
                home.endpoints.unlink(missing_ok=True)
                cleanup.push(attempt.pop_all())
                return
        time.sleep(0.1)
    raise InputError(f"GTIME is already running in {home.path}. Stop it, or use another --home.")


def _broker(home: Home, url: str | None, options: Options) -> Address:
    if not url:
        if options.ingestors not in (None, 1):
            raise InputError("The embedded broker serves one ingestor. Name another with --broker.")
        if options.broker_ca or options.manage_broker:
            raise InputError("--broker-ca and --manage-broker are for a broker named by --broker.")
        return _embedded_broker(home)
    if options.listen != listener.OFF and (options.listen or home.settings().get("listener")):
        raise InputError(
            "--listen opens the embedded broker, which does not run beside your own. "
            f"Start with --listen {listener.OFF}."
        )
    if options.broker_ca:
        return Address.parse(url, read_ca(options.broker_ca))
    return Address.parse(url, home.broker_ca() if url.lower().startswith("mqtts:") else None)


def _embedded_broker(home: Home) -> Address:
    """Keep to one port, since devices are told it."""
    usual = home.settings().get("broker_port", 0)
    port = free_port(usual)
    for _ in range(20):  # A broker whose supervisor was just killed takes a moment to go.
        if usual in (0, port):
            break
        time.sleep(0.1)
        port = free_port(usual)
    if usual == 0:
        home.remember(broker_port=port)
    elif port != usual:
        _log.warning("port %d is taken, so devices set up for it cannot connect", usual)
    return home.embedded_broker(port)


def _web_port(wanted: int | None) -> int:
    port = free_port(DEFAULT_WEB_PORT if wanted is None else wanted)
    if wanted and port != wanted:
        raise InputError(
            f"Port {wanted} is not available. Choose another with --port, or 0 for any."
        )
    return port


def _start_all(
    names: list[str], plan: services.Plan, cleanup: ExitStack, starting: Sequence[Child] = ()
) -> list[Child]:
    children = [*starting, *(_start(name, plan, cleanup) for name in names)]
    for child in children:
        _wait_until_ready(child)
    return children


def _start(name: str, plan: services.Plan, cleanup: ExitStack) -> Child:
    def spawn() -> "subprocess.Popen[bytes]":
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", services.__name__, name],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,  # Ctrl-C is for the supervisor, which stops things in order.
        )
        assert process.stdin is not None
        with suppress(BrokenPipeError):
            process.stdin.write(json.dumps(asdict(plan)).encode() + b"\n")
        return process

    child = Child(name, spawn)
    cleanup.callback(child.stop)
    return child


def _wait_until_ready(child: Child) -> None:
    output = child.process.stdout
    assert output is not None
    if not select.select([output], [], [], _READY_WITHIN_S)[0] or not output.read(1):
        raise GtimeError(f"The {child.name} did not start; the line above says why.")


def _archive_the_rest(home: Home, url: str) -> None:
    try:
        with database.connect(home, url) as ledger:
            ledger.cut_blocks()
            seals.wait_until_final(ledger.connection, _SEALS_WITHIN_S)
    except (psycopg.Error, OSError, GtimeError) as error:
        _log.warning("the last block will be cut at the next start: %s", error)
