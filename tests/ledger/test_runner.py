"""What the one runner promises every contract."""

from dataclasses import replace

import pytest

from gtime.charging.rules import billing
from gtime.ledger import runner
from gtime.ledger.contracts import Round
from gtime.ledger.history import UndeclaredReadError
from gtime.records.filings import FOREVER
from gtime.records.filings.charging import ChargingTerms, Reply
from gtime.records.filings.prices import Tariff
from gtime.records.filings.site import Ownership, Site
from tests.support.street import EVENING, HOUR, Street

pytestmark = pytest.mark.servers

DAY = 24 * HOUR


@pytest.fixture
def street(bench):
    """A session is billed, and a week has passed."""
    street = Street(bench, 7360, now=EVENING)
    tariff = Tariff("0.25", [], "UTC")
    street.file(
        ChargingTerms(time=0, currency="EUR", tariff=tariff, discount_pct=0, tolerance_pct=0)
    )
    charger = street.charger("box", "ann")
    charger.plug_in()
    street.now, charger.mwh = EVENING + HOUR, 4 * 10**6
    charger.unplug()
    street.now += 7 * DAY
    assert [(bill.account, bill.total) for bill in street.bills()] == [("ann", "1.00")]
    return street


def news_s(street):
    with runner.news(street.ledger, "billing", billing.CONTRACT.reads) as (_, news_since_s):
        return news_since_s(["box"])


def test_a_backdated_owner_reissues_an_old_bill(street):
    street.file(Ownership(time=0, subject="box", start=EVENING - DAY, owner="bo"))
    assert [(bill.account, bill.revision) for bill in street.bills()] == [("bo", 2)]
    assert street.bench.cli("audit", "--replay")["ok"]


def test_a_session_that_arrives_days_late_without_readings_is_billed(street):
    charger, now = street.chargers["box"], street.now
    street.now = EVENING + DAY
    charger.plug_in()
    street.now, charger.mwh = street.now + HOUR, 6 * 10**6
    charger.unplug()
    street.now = now
    assert [bill.total for bill in street.bills()] == ["0.50", "1.00"]


def test_only_what_a_contract_reads_of_its_points_is_news(street):
    street.file(
        Site(time=0, zone="UTC", simulated=False), Ownership(time=0, subject="far", owner="x")
    )
    assert news_s(street) == FOREVER
    street.file(Reply(time=0, subject="box", number=1, accepted=True))
    assert news_s(street) == street.now


def test_a_contract_cannot_read_what_would_not_trigger_it(street):
    forgetful = replace(
        billing.CONTRACT, name="forgetful", reads=tuple(set(billing.CONTRACT.reads) - {Ownership})
    )
    with pytest.raises(UndeclaredReadError, match="Ownership"):
        runner.run(street.ledger, forgetful)


def test_a_result_is_worked_out_again_if_an_entry_came_before_the_lock(street):
    (bill,) = street.bills()
    street.file(Ownership(time=0, subject="box", owner="bo"))
    snapshot = street.ledger.snapshot()
    (task,) = billing.CONTRACT.due(Round(snapshot, street.now, lambda points: 0))
    street.file(Ownership(time=0, subject="box", owner="cy"))
    (entered,) = runner.carry_out(street.ledger, billing.CONTRACT, task, snapshot)
    assert entered == replace(bill, time=0, account="cy", revision=2)
