"""A month's statement, whatever the meter did. It needs no server."""

import pytest

from gtime.community.rules import statements
from gtime.inputs import tariffs, times
from gtime.metering.rules import energy
from gtime.records.filings.community import CommunityV2, GridPricesV2, Membership, MemberStatement
from gtime.records.filings.corrections import EnergyRules
from tests.support.entries import Entries
from tests.support.months import DAY, DECEMBER, HOUR, LIMIT_W, NOVEMBER, QUARTER, correction, run

TEN_DAYS = ("2026-11-01", 961, QUARTER, 5_000_000, 250)
RESET = [TEN_DAYS, ("2026-11-11T00:15", 1920, QUARTER, 250, 250)]
WEEK_SILENT = [TEN_DAYS, ("2026-11-18", 1249, QUARTER, 5_408_000, 250)]
RULES = {
    "commission": "0",
    "network_charge": "0",
    "price_rule": "midpoint",
    "bills_imported": False,
}
RULES |= {"zone": "UTC", "currency": "EUR", "suppliers": "own", "network_billed": "community"}


def community(minutes=15, **options):
    ledger = Entries(DECEMBER + DAY, **options)
    ledger.file(
        CommunityV2(time=0, subject="lane", start=NOVEMBER, interval_s=60 * minutes, **RULES)
    )
    for kind, price in (("retail", "0.30"), ("feed-in", "0.08")):
        tariff = tariffs.tariff(price, [], times.UTC)
        ledger.file(
            GridPricesV2(time=0, subject="lane", kind=kind, tariff=tariff, step_s=0, series=[])
        )
    return ledger


def member(ledger, point, runs, max_power_w=LIMIT_W, **how):
    device = ledger.device(point, point, max_power_w=max_power_w)
    ledger.file(Membership(time=0, subject="lane", start=NOVEMBER, point=point, account=point))
    for one in runs:
        ledger.send(*run(device, *one, **how))
    return device


def stated(ledger):
    return {
        one.point: one
        for one in ledger.run(statements.CONTRACT)
        if isinstance(one, MemberStatement)
    }


def figures(statement):
    counts = (statement.missing_intervals, statement.estimated_intervals, statement.provisional)
    return statement.grid_import_wh + statement.bought_wh, statement.amount, *counts


@pytest.mark.parametrize(
    ("runs", "expected"),
    [
        pytest.param(RESET, (719_750, "215.92", 1, 0, False), id="a reset"),
        pytest.param(
            [("2026-11-01", 961, QUARTER, 0, 250), RESET[1]],
            (719_750, "215.92", 1, 0, False),
            id="a reset that passes the old value",
        ),
        pytest.param(
            [TEN_DAYS, ("2026-11-11T00:15", 1920, QUARTER, 8_377_250, 250)],
            (719_750, "215.92", 1, 0, False),
            id="a jump that stays",
        ),
        pytest.param(WEEK_SILENT, (720_000, "216.00", 0, 672, False), id="a silent week"),
        pytest.param(
            [
                ("2026-11-01", 960, QUARTER, 5_000_000, 250),
                ("2026-11-21T06:28", 1, QUARTER, 5_240_000, 0),
                ("2026-11-11T00:15", 1920, QUARTER, 5_240_250, 250),
            ],
            (720_000, "216.00", 0, 2, False),
            id="a wrong date that looked plausible",
        ),
    ],
)
def test_the_statement_and_the_series_give_the_right_month(runs, expected):
    ledger = community()
    member(ledger, "flat", runs)
    assert figures(stated(ledger)["flat"]) == expected
    (month,) = energy.series(ledger.history, "flat", (NOVEMBER, DECEMBER))
    assert (month.imported.mwh, month.complete) == (1000 * expected[0], not expected[2])


def test_a_jump_that_the_limit_let_through_becomes_a_step_by_a_correction():
    ledger = community()
    member(ledger, "flat", [TEN_DAYS, ("2026-11-11T00:15", 1920, QUARTER, 5_440_250, 250)], 10**6)
    assert stated(ledger)["flat"].amount == "276.00"
    ledger.file(correction("flat", max_power_w=LIMIT_W))
    revised = stated(ledger)["flat"]
    assert (figures(revised), revised.difference) == ((719_750, "215.92", 1, 0, False), "-60.08")
    assert [omitted.cause for omitted in revised.particulars.unbilled] == ["register_step"]


def test_the_known_parts_of_the_hour_in_which_a_meter_is_replaced_are_billed():
    ledger = community(60)
    old = member(
        ledger, "flat", [("2026-11-01", 371, HOUR, 0, 1000), ("2026-11-16T10:20", 1, 0, 370_333, 0)]
    )
    assert stated(ledger)["flat"].provisional
    ledger.revoke(old)
    assert not stated(ledger)["flat"].provisional
    new = ledger.device("flat")
    ledger.send(
        *run(new, "2026-11-16T10:40", 1, 0, 0, 0),
        *run(new, "2026-11-16T11:00", 350, HOUR, 333, 1000),
    )
    statement = stated(ledger)["flat"]
    assert figures(statement) == (719_666, "215.90", 1, 0, False)
    assert [omitted.cause for omitted in statement.particulars.unbilled] == ["device_change"]
    assert ledger.problems(statements.CONTRACT) == []


def test_an_undated_reading_does_not_show_that_nothing_more_can_come():
    ledger = community(60)
    meter = member(ledger, "flat", [])
    ledger.send(meter.record(0, 0, time=0, clock=2), *run(meter, "2026-11-01", 3, HOUR, 0, 1000))
    assert stated(ledger)["flat"].provisional


def test_a_gap_does_not_trade_but_readings_beside_the_edges_do():
    ledger = community(60)
    member(ledger, "roof", [("2026-11-01", 721, HOUR, 0, 5000)], exports=True)
    member(
        ledger,
        "silent",
        [("2026-11-01", 241, HOUR, 0, 1000), ("2026-11-18", 313, HOUR, 408_000, 1000)],
    )
    member(ledger, "offset", [("2026-10-31T23:20", 722, HOUR, 0, 1000)])
    issued = stated(ledger)
    silent, offset = issued["silent"], issued["offset"]
    assert (silent.bought_wh, silent.grid_import_wh, silent.particulars.untraded_intervals) == (
        552_000,
        168_000,
        168,
    )
    assert (offset.bought_wh, offset.estimated_intervals) == (720_000, 720)


def test_a_switch_reissues_only_what_it_changes_and_all_of_it_replays():
    ledger = community(60, first_edition=True)
    member(
        ledger,
        "reset",
        [("2026-11-01", 241, HOUR, 10**6, 1000), ("2026-11-11T01:00", 480, HOUR, 0, 1000)],
    )
    before = stated(ledger)["reset"]
    assert (before.amount, before.provisional) == ("72.00", True)
    ledger.file(EnergyRules(time=0, edition=2))
    after = stated(ledger)["reset"]
    assert (after.amount, after.revision, after.provisional) == ("215.70", 2, False)
    assert stated(ledger) == {}
    assert ledger.problems(statements.CONTRACT) == []
