"""A second version of a signed type, and of its rule, beside the first."""

import subprocess
from dataclasses import dataclass, replace

import pytest

from gtime.charging.rules import billing
from gtime.common import micropython
from gtime.ledger import contracts, revisions
from gtime.metering.rules import sessions
from gtime.records import encoding, envelope, statement
from gtime.records.encoding import MalformedError
from gtime.records.filings.charging import Bill
from gtime.records.filings.site import Site
from gtime.records.keys import PrivateKey
from gtime.records.statement import Sealing
from gtime.stack import database, miners
from tests.support.billing import charge, with_a_charger
from tests.support.ledgers import Bench
from tests.support.released import check_out
from tests.support.servers import eventually


@dataclass(frozen=True)
class Tax:
    percent: int
    amount: str


@pytest.fixture
def taxed_bill(monkeypatch):
    monkeypatch.setattr(statement, "_TYPES", dict(statement._TYPES))

    @dataclass(frozen=True, kw_only=True)
    class TaxedBill(Bill):
        VERSION = 2
        tax: Tax

    return TaxedBill


def test_each_version_is_read_as_itself_and_checked_by_its_own_rule(taxed_bill):
    def with_tax(history, bill):
        (session,) = sessions.of_point(history, bill.point, bill.start, bill.end)
        return taxed_bill(**vars(billing.compute(history, session)), tax=Tax(10, "0.06"))

    def check(history, filed):
        contracts.confirm(history, filed, with_tax(history, filed))

    both = replace(billing.CONTRACT, checks={**billing.CONTRACT.checks, taxed_bill: check})
    charge(ledger := with_a_charger(), 2)
    (first,) = ledger.run(billing.CONTRACT)
    ledger.file(*revisions.news(ledger.history, [with_tax(ledger.history, first)]))
    bills = ledger.history.all(Bill)
    assert [(type(bill), bill.revision) for bill in bills] == [(Bill, 1), (taxed_bill, 2)]
    assert ledger.problems(both) == []
    assert "no rule for its version 2" in ledger.problems(billing.CONTRACT)[0]
    ledger.file(replace(bills[1], revision=3, tax=Tax(10, "0.60")))
    assert "another tax" in ledger.problems(both)[0]


def test_a_version_must_extend_the_one_before_and_cannot_be_declared_twice(taxed_bill):
    for base, version, refusal in (
        (Bill, 2, "twice"),
        (Bill, 3, "extend"),
        (taxed_bill, 4, "extend"),
    ):
        with pytest.raises(TypeError, match=refusal):
            type("Another", (base,), {"VERSION": version})


def test_an_unknown_version_asks_for_a_newer_gtime():
    payload = encoding.encode({"type": "site", "version": 2})
    with pytest.raises(MalformedError, match="version 2 is unknown; a newer GTIME"):
        statement.parse_entry(envelope.sign(payload, PrivateKey()).raw)


@pytest.mark.slow
def test_a_released_miner_seals_blocks_that_hold_newer_versions(stack, taxed_bill, tmp_path):
    @dataclass(frozen=True)
    class NewerSealing(Sealing):
        VERSION = 2
        more: Tax

    charge(ledger := with_a_charger(), 2)
    (bill,) = ledger.run(billing.CONTRACT)
    firmware = check_out(tmp_path / "released") / "firmware"
    environment = micropython.environment() | {"MICROPYPATH": f"{firmware}:.frozen"}
    with (
        subprocess.Popen(miners.command(stack.miner("old")), env=environment) as miner,
        database.open_ledger(stack.home) as live,
    ):
        try:
            with live.filing() as writer:
                writer.file(taxed_bill(**vars(bill), tax=Tax(10, "0.06")))
                writer.declare(NewerSealing(writer.now_s, 1, True, 8, Tax(0, "0")))
            with live.filing() as writer:
                writer.file(Site(time=0, zone="UTC", simulated=False))
            assert eventually(lambda: live.history().final_entries() == live.snapshot().before)
        finally:
            miner.terminate()
        operator = Bench(stack.home, None, live)
        assert operator.problems() == []
        assert operator.sql("SELECT body -> 'version' FROM filings WHERE type = 'bill'") == [(2,)]
        assert type(live.history().all(Bill)[0]) is taxed_bill
