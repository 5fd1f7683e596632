"""The database and a list of the same entries are the same History."""

import random

import pytest

from gtime.agreements.rules import network_charges
from gtime.agreements.rules.network_period import Terms
from gtime.common.progress import unreported
from gtime.ledger import contracts, tables
from gtime.ledger.contracts import Round
from gtime.ledger.list_history import ListHistory
from gtime.ledger.replay import Report
from gtime.metering.queries import directory
from gtime.records.filings import FOREVER
from gtime.records.filings.charging import Bill, Outlet, Stay
from gtime.records.filings.network import NetworkCharges
from gtime.records.filings.ocpp import Transaction
from gtime.records.filings.origin import Certificate, Supply
from gtime.records.filings.site import Imported, Ownership
from gtime.stack.contracts import ALL
from tests.support.ledgers import from_archive

pytestmark = pytest.mark.servers


@pytest.fixture(
    scope="module",
    params=["features-1", "features-2", pytest.param("services-1", marks=pytest.mark.slow)],
)
def both(request, database_server, migrated, tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    with from_archive(request.param, database_server, migrated, folder) as bench:
        stored = bench.ledger.snapshot()
        bodies = tables.load_bodies(bench.ledger.connection, 0, stored.before)
        stored_points = directory.names(bench.ledger.connection)
        yield stored, ListHistory.of(bodies, stored.final_entries()), stored_points


def results(contract, history, now_s):
    view = contract.view(history)
    tasks = contract.due(Round(view, now_s, lambda points: 1))
    return [list(step(view)) for task in tasks for step in task]


def test_every_result_replays_from_either(both):
    for history in both[:2]:
        contracts.replay(history, ALL, report := Report())
        assert report.problems == []


def test_every_contract_gives_the_same_results_from_either(both):
    """Each is run just before its last result, where it has work to do."""
    stored, listed, _ = both
    worked = set()
    for contract in ALL:
        for last in list(stored.each(list(contract.checks), 100))[-1:]:
            then = [history.as_of(last.position) for history in (stored, listed)]
            ours, theirs = (results(contract, history, last.filing.time) for history in then)
            assert ours == theirs, contract.name
            worked |= {contract.name} if any(ours) else set()
    assert "origin" in worked
    for old in stored.all(NetworkCharges):
        terms = Terms(old.subject, old.start, old.end, "0.9", "0.3")
        ours, theirs = (
            network_charges.allocate(history, terms, unreported) for history in both[:2]
        )
        assert ours == theirs
        assert {"billing", "settling"} <= worked


def test_the_stored_homes_have_a_result_of_every_contract(database_server, migrated, tmp_path):
    lacking = {kind for contract in ALL for kind in contract.checks}
    for name in ("features-1", "features-2"):
        (folder := tmp_path / name).mkdir()
        with from_archive(name, database_server, migrated, folder) as bench:
            lacking -= {
                type(filed.filing) for filed in bench.ledger.history().each(list(lacking), 100)
            }
    assert lacking == set()


def test_every_question_has_the_same_answer_at_any_position(both):
    stored, _, known = both
    luck = random.Random(1)
    edges = [
        time
        for reading in stored.registers(known[1], 0, FOREVER)[:50]
        for time in (reading.time, reading.time + 1)
    ]
    edges += [filed.filing.start for filed in stored.each([Stay, Bill, Transaction, Imported], 100)]
    for _ in range(150):
        before, point = luck.randrange(stored.before + 1), luck.choice(known)
        kind = luck.choice([Ownership, Imported, Stay, Transaction, Certificate, Outlet, Supply])
        start, end = sorted(luck.choices([0, FOREVER, *edges], k=2))
        for name, *arguments in (
            ("filed", kind, point, start, end),
            ("within", kind, None, start, end),
            ("starting", kind, point, start),
            ("in_turn", kind, point, start, end),
            ("recent", kind, point, 2),
            ("current", kind),
            ("count", [kind], before // 2),
            ("latest_end", kind, point, start, end),
            ("values", Imported, point, "direction", end),
            ("registers", point, start, end),
            ("last_reading_s", point, start, end),
            ("session_records", point, start, end),
            ("answers", point, before // 2),
        ):
            ours, theirs = (getattr(each.as_of(before), name)(*arguments) for each in both[:2])
            assert ours == theirs, (name, before, arguments)
