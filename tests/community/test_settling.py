"""A community's month, worked out from a list of entries with no server."""

import pytest

from gtime.community.rules.statements import CONTRACT
from gtime.records.filings.community import Community, GridPrices, Membership
from gtime.records.filings.prices import Tariff
from gtime.records.filings.site import Ownership
from tests.support.entries import Entries
from tests.support.origin import HOUR, NOON, hourly


@pytest.fixture
def ledger():
    """For two hours a roof gives 3 kWh each, and a flat takes 2."""
    ledger = Entries(NOON + 24 * HOUR)
    rules = {"zone": "UTC", "currency": "EUR", "interval_s": HOUR, "price_rule": "midpoint"}
    charges = {"commission": "0.1", "network_charge": "0", "bills_imported": False}
    ledger.file(Community(time=0, subject="lane", **rules, **charges))
    for kind, price in (("retail", "0.33"), ("feed-in", "0.10")):
        ledger.file(prices(kind, price))
    for point, owner, wh in (("roof", "rita", 3000), ("flat", "finn", 2000)):
        ledger.send(*hourly(ledger.device(point, owner), [wh, wh], exports=point == "roof"))
        period = {"start": NOON, "end": NOON + 2 * HOUR}
        ledger.file(Membership(time=0, subject="lane", point=point, account=owner, **period))
    return ledger


def prices(kind, price):
    tariff = Tariff(price, [], "UTC")
    return GridPrices(time=0, subject="lane", kind=kind, tariff=tariff, step_s=0, series=[])


def amounts(statements):
    return {each.point: (each.revision, each.amount, each.difference) for each in statements}


def test_neighbours_trade_halfway_and_the_rest_goes_to_the_grid(ledger):
    settlement, *statements = ledger.run(CONTRACT)
    assert amounts(statements) == {"flat": (1, "0.88", "0.88"), "roof": (1, "-1.00", "-1.00")}
    assert (settlement.volume_wh, settlement.operator_total) == (4000, "0.08")
    assert ledger.run(CONTRACT) == []


def test_a_month_that_has_not_ended_is_not_settled(ledger):
    ledger.now = NOON + 12 * HOUR
    assert ledger.run(CONTRACT) == []


def test_somebody_who_turns_out_not_to_have_been_a_member_gets_their_money_back(ledger):
    ledger.run(CONTRACT)
    ledger.file(Ownership(time=0, subject="flat", owner=""))
    _, *statements = ledger.run(CONTRACT)
    assert amounts(statements) == {"flat": (2, "0.00", "-0.88"), "roof": (2, "-0.60", "0.40")}
    assert ledger.problems(CONTRACT) == []


def test_a_settlement_without_its_statements_does_not_replay(ledger):
    ledger.run(CONTRACT)
    ledger.bodies.pop()
    (problem,) = ledger.problems(CONTRACT)
    assert "'lane/rita/roof' is missing" in problem
