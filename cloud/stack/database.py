"""Gets at a home's database, whether it is external, running under `gtime up`, or stopped."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from urllib.parse import urlsplit

import psycopg

from ..errors import InputError
from ..ledger import migrating, schema, seals, tables
from ..ledger.archive import Archive
from ..ledger.corrections import LATEST_EDITION
from ..ledger.store import Ledger
from ..records.filings.corrections import EnergyRules
from ..records.statement import Genesis
from . import postgres
from .child import Child, free_port
from .home import Home

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Server:
    owner_url: str
    child: Child | None = None
    """The embedded server, if this process is the one that runs it."""


@contextmanager
def server(home: Home, external_url: str | None, *, borrow: bool) -> Iterator[Server]:
    """With `borrow`, use the embedded server of a running `gtime up`; otherwise run it here."""
    if external_url:
        if urlsplit(external_url).scheme not in ("postgresql", "postgres"):
            raise InputError(
                "The database's URL must look like postgresql://user:password@host/name."
            )
        yield Server(external_url)
        return
    password = home.credentials().database_password(postgres.OWNER)
    told = False
    while True:
        with home.try_lock("database") as ours:
            if ours:
                postgres.stop_leftover(home.database)
                port = free_port(home.settings().get("database_port", 0))
                home.remember(database_port=port)
                child = postgres.start(home.database, port, password)
                try:
                    yield Server(postgres.url(port, postgres.OWNER, password), child)
                finally:
                    child.stop()
                return
        if borrow and home.running_endpoints():
            yield Server(postgres.url(home.settings()["database_port"], postgres.OWNER, password))
            return
        if not told:
            told = True
            _log.info("waiting for another gtime command to finish with the database")
        time.sleep(0.1)


@contextmanager
def connect(home: Home, url: str) -> Iterator[Ledger]:
    with schema.connect(url) as connection:
        yield Ledger(connection, Archive(home.archive), home.private_key_for)


@contextmanager
def pooled(
    home: Home, url: str, most: int
) -> Iterator[Callable[[], AbstractContextManager[Ledger]]]:
    """Yield a function that lends the ledger to one thread at a time."""

    @contextmanager
    def lend() -> Iterator[Ledger]:
        with pool.connection() as connection:
            yield Ledger(connection, Archive(home.archive), home.private_key_for)

    with schema.pool(url, most) as pool:
        yield lend


@contextmanager
def open_ledger(home: Home, *, for_writing: bool = False) -> Iterator[Ledger]:
    """Open the ledger for one command, as the schema's owner."""
    with (
        server(home, home.settings().get("database"), borrow=True) as running,
        connect(home, running.owner_url) as ledger,
    ):
        migrating.migrate(ledger.connection)
        if for_writing:
            begin(home, ledger)
        yield ledger


def begin(home: Home, ledger: Ledger) -> None:
    """Catch up with the archive, make sure the ledger is this home's, and found it if it is new."""
    with ledger.writing() as writer:
        if writer.state.key is not None:
            home.settle_key(writer.state.key)
        elif writer.state.position == 0:
            founder = home.ledger_key()
            checkpoint_key = home.checkpoint_key().public_key().public_bytes_raw()
            origin = f"gtime/{founder.id.hex()}"
            writer.declare(Genesis(writer.now_s, founder.public_key, checkpoint_key, origin))
            writer.file(EnergyRules(time=0, edition=LATEST_EDITION))
            writer.cut()
    seals.restore(ledger)


def service_url(home: Home, ledger: Ledger, owner_url: str) -> str:
    """Return a login that cannot change entries, or the owner's where the server allows none."""
    credentials = home.credentials()
    role = credentials.service_name()
    password = credentials.database_password(role)
    parts = urlsplit(owner_url)
    query = "&".join(p for p in parts.query.split("&") if not p.startswith(("user=", "password=")))
    path = parts.path if parts.path.strip("/") else f"/{ledger.connection.info.dbname}"
    host = parts.netloc.rpartition("@")[2]
    url = f"postgresql://{role}:{password}@{host}{path}?{query}".removesuffix("?")
    try:
        schema.grant_service(ledger.connection, role, password)
        with schema.connect(url) as connection:
            tables.count_entries(connection)
    except (psycopg.OperationalError, psycopg.ProgrammingError) as error:
        _log.warning(
            "the services run as the database's owner, who can change entries, "
            "because the role %s cannot be used: %s",
            role,
            str(error).partition("\n")[0],
        )
        return owner_url
    return url
