"""Certificates, deliveries and an agreement's month, from a list of entries with no server."""

import pytest

from gtime.agreements.rules.issuing import CONTRACT
from gtime.records.filings.origin import Agreement, Certificate, Plant
from gtime.records.filings.prices import Tariff
from tests.support.entries import Entries
from tests.support.origin import BRUSSELS, HOUR, NOON, hourly


def invoice_for(**terms):
    """For two hours a plant makes 4 and 1 kWh, and its customer takes 3 and 2."""
    ledger = Entries(NOON + 24 * HOUR)
    ledger.send(*hourly(ledger.device("park", "sol"), [4000, 1000], exports=True, geo=BRUSSELS))
    ledger.send(*hourly(ledger.device("shop", "bo"), [3000, 2000]))
    period = {"time": 0, "start": NOON, "end": NOON + 2 * HOUR}
    plant = {"name": "Park", "technology": "solar", "capacity_w": 10_000, "place": None}
    plant |= {"needs_weather": False, "avoided_g_per_kwh": 400, "factor_source": "a test"}
    usual = {"plant": "park", "point": "shop", "seller": "sol", "buyer": "bo", "currency": "EUR"}
    usual |= {"tariff": Tariff("0.10", [], "UTC"), "share_ppm": None, "monthly_wh": None}
    usual |= {"buyer_pays_losses": False, "shortfall_price": "0.03"}
    ledger.file(
        Plant(subject="park", **period, **plant),
        Agreement(subject="deal", **period, **usual | terms),
    )
    entered = ledger.run(CONTRACT)
    assert [each.wh for each in entered if isinstance(each, Certificate)] == [4000, 1000]
    assert ledger.run(CONTRACT) == []
    assert ledger.problems(CONTRACT) == []
    return entered[-1]


@pytest.mark.parametrize(
    ("terms", "delivered_wh", "shortfall_wh", "total"),
    [
        ({"share_ppm": 500_000}, 2500, 0, "0.25"),
        ({"share_ppm": 1_000_000}, 4000, 0, "0.40"),
        ({"monthly_wh": 720 * 5000}, 4000, 1000, "0.37"),
    ],
)
def test_a_month_bills_what_was_delivered_less_any_shortfall(
    terms, delivered_wh, shortfall_wh, total
):
    invoice = invoice_for(**terms)
    assert (invoice.delivered_wh, invoice.shortfall_wh, invoice.total) == (
        delivered_wh,
        shortfall_wh,
        total,
    )
