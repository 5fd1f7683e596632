"""Blocks, the archive, the audit and the schema, on a real database."""

from importlib.resources import files

import psycopg
import pytest

from gtime.errors import GtimeError
from gtime.ledger import migrating, rows, schema, signatures, store
from gtime.ledger.audit import audit
from gtime.ledger.rebuild import rebuild
from gtime.records.statement import parse_entry
from gtime.stack import database
from gtime.stack.home import Home
from tests.support import servers
from tests.support.ledgers import Bench

pytestmark = pytest.mark.servers


@pytest.fixture
def history(bench):
    """Entries 0 and 1 are genesis and enrolment, 2-4 block 2, 5-7 block 3, and 8-9 in no block."""
    bench.meter, bench.sent = bench.device(), []
    for count in (3, 3, 2):
        bench.ledger.cut_blocks()
        bench.sent += bench.meter.records(count)
        bench.send(bench.meter, *bench.sent[-count:])
    return bench


FLIP = "set_byte({0}, {1}, get_byte({0}, {1}) # 1)"
TAMPERING = {
    "entry altered": (
        f"UPDATE entries SET body = {FLIP.format('body', 90)} WHERE position = 3",
        "entry 3",
    ),
    "entry unreadable": ("UPDATE entries SET body = '' WHERE position = 3", "entry 3"),
    "fresh entry altered": (
        f"UPDATE entries SET body = {FLIP.format('body', 120)} WHERE position = 9",
        "entry 9",
    ),
    "entry deleted": ("DELETE FROM entries WHERE position = 6", "entry 6"),
    "genesis deleted": ("DELETE FROM entries WHERE position = 0", "entry 0"),
    "entry inserted": (
        "INSERT INTO entries SELECT 11, NULL, NULL, body FROM entries WHERE position = 4",
        "entry 11",
    ),
    "entry inserted in front": (
        "INSERT INTO entries SELECT -1, NULL, NULL, body FROM entries WHERE position = 4",
        "entry -1",
    ),
    "entries reordered": (
        "UPDATE entries e SET body = o.body FROM entries o"
        " WHERE e.position + o.position = 11 AND e.position IN (5, 6)",
        "entry 5",
    ),
    "entry renumbered": (
        "UPDATE entries SET sequence = 99 WHERE position = 4",
        "entry 4: sequence",
    ),
    "reading changed": (
        "UPDATE readings SET import_mwh = 1 WHERE position = 4",
        "entry 4: import_mwh",
    ),
    "reading moved": ("UPDATE readings SET point = 'x' WHERE position = 4", "entry 4: point"),
    "reading flagged": ("UPDATE readings SET flags = 1 WHERE position = 4", "entry 4: flags"),
    "reading deleted": ("DELETE FROM readings WHERE position = 4", "entry 4"),
    "reading doubled": (
        "INSERT INTO readings SELECT * FROM readings WHERE position = 4",
        "entry 4",
    ),
    "reading invented": (
        "INSERT INTO readings"
        " (position, time, device, import_mwh, export_mwh, quality, flags, point)"
        " VALUES (77, now(), 1, 0, 0, 0, 0, 'office')",
        "entry 77",
    ),
    "device's key changed": ("UPDATE devices SET public_key = 'x'", "entry 2: public_key"),
    "chain rewound": ("UPDATE chains SET next_sequence = 2", "device enrolled by entry 2"),
    "header replaced": (
        "UPDATE blocks SET header = (SELECT header FROM blocks WHERE index = 3) WHERE index = 2",
        "block 2",
    ),
    "header altered": (
        f"UPDATE blocks SET header = {FLIP.format('header', 40)} WHERE index = 2",
        "block 2",
    ),
    "header unreadable": ("UPDATE blocks SET header = 'x' WHERE index = 2", "block 2"),
    "block deleted": ("DELETE FROM blocks WHERE index = 2", "block 2"),
    "fresh tail cut off": ("DELETE FROM entries WHERE position = 10", "entry 10"),
    "tail cut off": (
        "DELETE FROM entries WHERE position > 4; DELETE FROM readings WHERE position > 4;"
        " DELETE FROM blocks WHERE index = 3",
        "block 3",
    ),
}


@pytest.mark.parametrize("name", TAMPERING)
def test_the_audit_names_the_place_of_tampering(history, name):
    statements, place = TAMPERING[name]
    assert history.problems() == []
    history.sql(statements)
    assert any(problem.startswith(place) for problem in history.problems()), history.problems()


@pytest.mark.parametrize("damage", [b"", b"junk", None])
def test_the_audit_checks_the_archive_too(history, damage):
    path = history.ledger.archive.path(2)
    path.write_bytes(path.read_bytes()[:-1] + b"?" if damage is None else damage)
    assert [problem[:8] for problem in history.problems()] == ["block 2:"]


def test_rebuild_mends_derived_tables_and_a_missing_archive_but_not_entries(history):
    history.sql("UPDATE readings SET import_mwh = 1; DELETE FROM chains")
    history.ledger.archive.path(2).unlink()
    assert (rebuild(history.ledger), history.problems()) == (11, [])
    history.sql(TAMPERING["entry altered"][0])
    with pytest.raises(GtimeError, match="Nothing was rebuilt, because of block 2"):
        rebuild(history.ledger)
    assert len(history.readings()) == 8


def test_a_block_holds_at_most_its_limit(bench, monkeypatch):
    monkeypatch.setattr(store, "MAX_ENTRIES", 4)
    device = bench.device()
    bench.send(device, *device.records(10))
    bench.ledger.cut_blocks()
    assert bench.sql("SELECT count FROM blocks WHERE index > 1 ORDER BY index") == [
        (4,),
        (4,),
        (2,),
    ]
    report = audit(bench.ledger)
    assert (report.records, report.blocks, report.problems) == (10, 5, [])


def test_a_crash_between_archive_and_commit_is_no_fork(history):
    def cut_and_crash():
        with history.ledger.writing() as writer:
            writer.cut()
            raise SystemExit

    with pytest.raises(SystemExit):
        cut_and_crash()
    history.send(history.meter, history.meter.record())
    history.ledger.cut_blocks()
    assert history.sql("SELECT count FROM blocks WHERE index > 3 ORDER BY index") == [(2,), (1,)]
    assert history.problems() == []


def test_an_empty_database_is_refilled_from_the_archive_and_the_device(history, database_server):
    url = servers.new_database(database_server)
    with database.connect(history.home, url) as ledger:
        migrating.migrate(ledger.connection)
        restored = Bench(history.home, url, ledger)
        assert restored.send(history.meter, history.sent[-1]) == 6
        assert restored.send(history.meter, *history.sent[6:]) == 8
        assert (restored.readings(), restored.problems()) == (history.readings(), [])


def test_another_homes_database_is_refused(history, tmp_path):
    stranger = Home(tmp_path / "other")
    stranger.create()
    with (
        database.connect(stranger, history.url) as ledger,
        pytest.raises(GtimeError, match="not in"),
    ):
        database.begin(stranger, ledger)


def test_the_services_role_cannot_change_what_is_stored(history):
    url = database.service_url(history.home, history.ledger, history.url)
    with database.connect(history.home, url) as ledger:
        assert Bench(history.home, url, ledger).send(history.meter, history.meter.record()) == 9
        for table, column in (("entries", "position"), ("blocks", "index"), ("readings", "flags")):
            for change in (
                "UPDATE {0} SET {1} = {1}",
                "DELETE FROM {0}",
                "TRUNCATE {0}",
                "DROP TABLE {0}",
            ):
                with pytest.raises(psycopg.errors.InsufficientPrivilege):
                    ledger.connection.execute(change.format(table, column))


def test_a_database_from_a_newer_version_is_left_alone(bench):
    bench.sql("INSERT INTO migrations SELECT max(number) + 1 FROM migrations")
    with pytest.raises(GtimeError, match="newer GTIME"):
        migrating.migrate(bench.ledger.connection)


def test_workers_find_a_bad_signature_that_the_operator_let_in(bench, monkeypatch):
    monkeypatch.setattr(signatures, "ALONE_UP_TO", 3)
    device = bench.device()
    records = device.records(1200)
    records[1100] = records[1100][:-1] + bytes([records[1100][-1] ^ 1])
    with bench.ledger.filing() as writer:
        for record in records:
            writer.append(parse_entry(record))
    assert bench.problems() == ["entry 1103: its signature is not valid"]


def test_an_older_table_of_readings_is_carried_over_and_stays_a_hypertable(database_server):
    with schema.connect(servers.new_database(database_server)) as connection:
        connection.execute((files("gtime.ledger") / "migrations" / "001_ledger.sql").read_bytes())
        connection.execute("CREATE TABLE migrations AS SELECT 1 AS number")
        migrating._use_timescaledb(connection)
        connection.execute(
            "INSERT INTO readings SELECT n, to_timestamp(n * 1000000), 1, 2, 3, 4, 5, 6, 7, 8, 9,"
            " 10, 11, 'office' FROM generate_series(1, 3) n"
        )
        migrating.migrate(connection)
        assert schema.has_hypertable(connection) == bool(servers.ROOT)
        assert connection.execute("SELECT * FROM readings ORDER BY 1").fetchall() == [
            (n, rows.moment(n * 10**6), 1, 2, 3, 5, 7, 8, 10, 11, "office") for n in (1, 2, 3)
        ]
