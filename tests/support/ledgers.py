"""A ledger used from inside the test's own process."""

import io
import itertools
import json
import shutil
import subprocess
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from pathlib import Path

from gtime.accounts.rights import CONSOLE
from gtime.accounts.scope import Scope
from gtime.cli import main
from gtime.fleet import enrolment
from gtime.ingest.batch import ingest
from gtime.ledger import rows, seals
from gtime.ledger.audit import audit
from gtime.ledger.replay import Expectations
from gtime.ledger.store import Writer
from gtime.metering.queries import readings
from gtime.records.keys import PrivateKey
from gtime.records.statement import Seal, parse_entry
from gtime.stack import database
from gtime.stack.home import Home
from tests.support import servers
from tests.support.outsider import Device

STORED = Path(__file__).parents[1] / "stored"
ARCHIVES = sorted(path.name.removesuffix(".tar.xz") for path in STORED.glob("*.tar.xz"))


class Bench:
    def __init__(self, home, url, ledger):
        self.home, self.url, self.ledger = home, url, ledger

    def sql(self, query, *parameters):
        cursor = self.ledger.connection.execute(query, parameters)
        return cursor.fetchall() if cursor.description else None

    def cli(self, *words, status=0):
        """Run a command in this process. Return its JSON, or its message if it was refused."""
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err):
            found = main(["--home", str(self.home.path), "--json", *map(str, words)])
        assert found == status, out.getvalue() + err.getvalue()
        assert "Unexpected" not in err.getvalue()
        return json.loads(out.getvalue()) if out.getvalue() else err.getvalue()

    def says(self, *words):
        """Return all that a command prints for people."""
        out = io.StringIO()
        with redirect_stdout(out), redirect_stderr(out):
            assert main(["--home", str(self.home.path), *map(str, words)]) == 0, out.getvalue()
        return out.getvalue()

    def do(self, operation, caller=CONSOLE, now=None):
        ledger = self.ledger if now is None else replace(self.ledger, now=lambda: now)
        return Scope(self.home, caller, lambda: ledger).do(operation)

    def service_url(self):
        """Return the login of the services, which has fewer rights than the tests' own."""
        return database.service_url(self.home, self.ledger, self.url)

    def device(self, point="office", points=(), **more):
        device = Device(point)
        applicant = enrolment.Applicant(point, "meter", device.public_key, (point, *points), **more)
        enrolment.enrol(self.ledger, [applicant])
        return device

    def send(self, device, *messages):
        """Ingest one batch and return the number that the receipt asks for, if there is one."""
        receipts = ingest(self.ledger, [(device.topic, message) for message in messages])
        return receipts[0].next_sequence if receipts else None

    def readings(self, point="office"):
        return list(readings.of_point(self.ledger.history(), point))

    def refusals(self):
        return dict(self.sql("SELECT reason, sum(total)::int FROM refusals GROUP BY 1"))

    def problems(self, **expected):
        return audit(self.ledger, expected=Expectations(**expected)).problems

    def miner(self, name):
        key = PrivateKey()
        enrolment.enrol(self.ledger, [enrolment.Applicant(name, "miner", key.public_key, ())])
        return key

    def seal_all(self, *miners):
        """Seal as the firmware would, but without looking at the blocks."""
        self.ledger.cut_blocks()
        for index, block_hash in self.sql("SELECT index, hash FROM blocks ORDER BY index"):
            for key in miners:
                seals.accept(self.ledger, key.public_key, index, make_seal(key, index, block_hash))

    def rewrite_history(self, keep):
        """As a dishonest operator: start again with the same key and the entries that are kept."""
        entries = [
            parse_entry(body) for (body,) in self.sql("SELECT body FROM entries ORDER BY position")
        ]
        names = ", ".join(
            ("entries", "blocks", "seals", "evidence", "chains", *rows.TABLES.values())
        )
        with self.ledger.writing():
            self.sql(f"TRUNCATE {names}")
            shutil.rmtree(self.home.archive)
            writer = Writer(self.ledger)
            for entry in filter(keep, entries):
                writer.append(entry)
                writer.cut()


@contextmanager
def from_archive(name, server, migrated, folder):
    """Open a stored home on a new database, which its archive fills."""
    words = ["-xJf", STORED / f"{name}.tar.xz", "--no-same-owner", "--exclude", "database"]
    subprocess.run(["tar", *words, "-C", folder], check=True)
    home, url = Home(folder / "home"), servers.new_database(server, migrated)
    home.remember(database=url)
    with database.connect(home, url) as ledger:
        database.begin(home, ledger)
        yield Bench(home, url, ledger)


def make_seal(key, index, block_hash, work_bits=12):
    candidates = (Seal(index, block_hash, key.id, nonce, 0) for nonce in itertools.count())
    return next(seal for seal in candidates if seal.meets(work_bits)).sign(key).raw
