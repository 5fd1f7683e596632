"""What a charging session costs, worked out from a list of entries with no server."""

from dataclasses import replace

import pytest

from gtime.charging.rules import billing
from gtime.inputs import tariffs, times
from gtime.records.filings.charging import Booking, ChargingTerms, Schedule, Stay, Step
from tests.support.billing import EVENING, HOUR, charge, with_a_charger


@pytest.fixture
def ledger():
    return with_a_charger()


def schedule(ledger, answer):
    """Declare 4 kWh, and tell the charger to take them in the second hour."""
    period = {"time": 0, "subject": "box", "start": EVENING, "end": EVENING + 8 * HOUR}
    steps = [Step(EVENING + HOUR, 16_000), Step(EVENING + 2 * HOUR, 0)]
    ledger.file(
        Stay(**period, account="ann", need_wh=4_000, cause="routine"),
        Schedule(**period, number=7, steps=steps),
    )
    ledger.send(ledger.charger.record(0, 0, ledger.now, kind=1, detail={0: 5, 1: 7, 2: answer}))


def test_each_hour_has_its_price(ledger):
    charge(ledger, 2, 4)
    (bill,) = ledger.run(billing.CONTRACT)
    assert (bill.account, bill.total, bill.saving, bill.source) == ("ann", "1.00", "0.00", "signed")
    assert [(line.price, line.mwh) for line in bill.lines] == [
        ("0.10", 4 * 10**6),
        ("0.30", 2 * 10**6),
    ]
    assert ledger.run(billing.CONTRACT) == []


@pytest.mark.parametrize(
    ("answer", "kwh", "total", "saving"),
    [("done", 4, "0.32", "0.08"), ("done", 2, "0.20", "0.00"), ("refused", 4, "0.40", "0.00")],
)
def test_the_discount_needs_an_obeyed_schedule_and_a_true_declaration(
    ledger, answer, kwh, total, saving
):
    schedule(ledger, answer)
    charge(ledger, 0, kwh)
    (bill,) = ledger.run(billing.CONTRACT)
    assert (bill.total, bill.saving) == (total, saving)


def test_a_guest_pays_with_the_owners_fee(ledger):
    period = {"start": EVENING, "end": EVENING + HOUR}
    ledger.file(
        Booking(time=0, subject="box", **period, account="bo", fee_per_kwh="0.05", cancelled=False)
    )
    charge(ledger, 2)
    (bill,) = ledger.run(billing.CONTRACT)
    assert (bill.account, bill.total) == ("bo", "0.70")


def test_an_open_session_has_no_bill(ledger):
    charge(ledger, 2, ends=False)
    assert ledger.run(billing.CONTRACT) == []


def test_an_estimate_is_billed_as_one(ledger):
    charge(ledger, 2, quality=4)
    assert [bill.source for bill in ledger.run(billing.CONTRACT)] == ["estimated"]


def test_corrected_terms_give_a_revision_and_a_forged_one_does_not_replay(ledger):
    charge(ledger, 2)
    ledger.run(billing.CONTRACT)
    flat = tariffs.tariff("0.5", [], times.UTC)
    ledger.file(replace(ledger.history.latest(ChargingTerms, ""), tariff=flat))
    (bill,) = ledger.run(billing.CONTRACT)
    assert (bill.revision, bill.total) == (2, "1.00")
    assert ledger.problems(billing.CONTRACT) == []
    ledger.file(replace(bill, revision=3, total="10.00"))
    (problem,) = ledger.problems(billing.CONTRACT)
    assert "give another total" in problem
