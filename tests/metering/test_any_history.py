"""What holds for the series of any history. GTIME_SEEDS=N tries more of them."""

import os
import random
from dataclasses import replace
from itertools import pairwise

import pytest

from gtime.backoffice.rules import quality
from gtime.community.rules import statements
from gtime.inputs import tariffs, times
from gtime.ledger import review
from gtime.metering import reporting
from gtime.metering.rules import consumption, energy, holes, timeline
from gtime.records.filings.community import CommunityV2, GridPricesV2, Membership, MemberStatement
from gtime.records.filings.site import Imported, Ownership
from tests.support import troubles
from tests.support.entries import Entries
from tests.support.months import DAY, DECEMBER, HOUR, LIMIT_W, QUARTER
from tests.support.troubles import END, START

SEEDS = range(int(os.environ.get("GTIME_SEEDS", "25")))
WHOLE = (START - 2 * HOUR, END + 2 * HOUR)


def ledger_with(made):
    ledger = Entries(DECEMBER + DAY)
    for records in made.devices:
        device = ledger.device("flat", max_power_w=LIMIT_W)
        ledger.send(*(device.record(**fields) for fields in records))
    return ledger


def a_file(luck):
    hours = luck.randrange(1, 48)
    period = {"start": START, "end": START + hours * HOUR, "seconds": [HOUR] * hours}
    named = {"file_name": "a.csv", "file_hash": bytes(32), "direction": "import"}
    return Imported(time=0, subject="flat", mwh=[123_456] * hours, **period, **named)


def total(flows):
    return [sum(getattr(flow, way).mwh or 0 for flow in flows) for way in ("imported", "exported")]


def test_the_histories_hold_every_fault():
    assert len({fault for seed in SEEDS for fault in troubles.history(seed).faults}) == 12


@pytest.mark.parametrize("seed", SEEDS)
def test_every_wh_between_good_readings_counts_once_and_every_step_is_listed(seed):
    made = troubles.history(seed)
    counted = timeline.of_point(ledger_with(made).history, "flat", WHOLE)
    assert total(energy.of_spans(counted.spans, WHOLE)) == [made.known_mwh(0), made.known_mwh(1)]
    listed = holes.find(counted.spans, counted.review, START, END)
    assert [(hole.start, hole.end) for hole in listed] == made.steps()
    assert {hole.cause for hole in listed} <= {"register_step", "device_change"}


@pytest.mark.parametrize("seed", SEEDS)
def test_any_split_adds_up_to_the_whole_also_when_each_part_is_asked_alone(seed):
    luck, ledger = random.Random(seed), ledger_with(troubles.history(seed))
    ledger.file(a_file(luck), *troubles.corrections(seed, "flat"))
    edges = sorted(
        {
            START,
            END,
            *luck.sample(range(START, END), 12),
            *luck.sample(range(START, END, QUARTER), 12),
        }
    )
    together = energy.series(ledger.history, "flat", edges)
    alone = [energy.series(ledger.history, "flat", period)[0] for period in pairwise(edges)]
    assert [flow.describe() for flow in alone] == [flow.describe() for flow in together]
    assert total(together) == total(energy.series(ledger.history, "flat", (START, END)))


@pytest.mark.parametrize("seed", SEEDS[: len(SEEDS) // 3])
def test_every_user_of_the_series_has_the_same_energy(seed):
    luck, ledger = random.Random(seed), ledger_with(troubles.history(seed))
    ledger.file(*troubles.corrections(seed, "flat"))
    move = luck.randrange(START + HOUR, END, HOUR)
    rules = {
        "commission": "0",
        "network_charge": "0",
        "price_rule": "midpoint",
        "bills_imported": False,
    }
    rules |= {"zone": "UTC", "currency": "EUR", "suppliers": "own", "network_billed": "community"}
    ledger.file(CommunityV2(time=0, subject="lane", start=START, interval_s=HOUR, **rules))
    for kind in ("retail", "feed-in"):
        tariff = tariffs.tariff("1", [], times.UTC)
        ledger.file(
            GridPricesV2(time=0, subject="lane", kind=kind, tariff=tariff, step_s=0, series=[])
        )
    for owner, start, end in (("old", START, move), ("new", move, END)):
        ledger.file(Ownership(time=0, subject="flat", start=start, owner=owner))
        ledger.file(
            Membership(time=0, subject="lane", start=start, end=end, point="flat", account=owner)
        )
    history, hours = ledger.history, range(START, END + 1, HOUR)
    flows = energy.series(history, "flat", hours)
    taken, given = total(flows)

    by_owner = {
        row.owner: row
        for row in consumption.of_point(history, "flat", (START, END), per_owner=True)
    }
    assert sum(row.import_mwh or 0 for row in by_owner.values()) == taken
    for statement in (
        one for one in ledger.run(statements.CONTRACT) if isinstance(one, MemberStatement)
    ):
        row = by_owner.pop(statement.account)
        assert abs(1000 * statement.grid_import_wh - (row.import_mwh or 0)) < 1000
        assert abs(1000 * statement.grid_export_wh - (row.export_mwh or 0)) < 1000
    assert by_owner == {}
    shares = quality.of_point(history, "flat", (START, END), DECEMBER, [])
    assert [
        sum(list(vars(way).values())[:4]) for way in (shares.import_mwh, shares.export_mwh)
    ] == [taken, given]
    for flow, mwh in zip(
        flows, energy.claimable_mwh(history, "flat", hours, "import"), strict=True
    ):
        assert mwh == (flow.imported.mwh if flow.imported.complete else None)
    reviewed = review.of_period(history, "flat", *WHOLE)
    for position, interval in luck.sample(
        list(energy.intervals(history, "flat", reviewed).items()), 20
    ):
        (flow,) = energy.series(history, "flat", (interval.start, reviewed.counted[position].time))
        assert (interval.import_mwh, interval.source) == (flow.imported.mwh, flow.source)


@pytest.mark.servers
def test_the_report_views_follow_the_series_as_its_entries_come(bench):
    for seed in SEEDS[4::5]:
        luck, point = random.Random(seed), f"point {seed}"
        filings = [
            *troubles.corrections(seed, point),
            *[replace(a_file(luck), subject=point)] * (seed % 2),
        ]
        for number, records in enumerate(troubles.history(seed).devices):
            if number:
                bench.cli("device", "revoke", point)
            device = bench.device(point, max_power_w=LIMIT_W)
            while some := records[: luck.choice([1, 2, 5, 40])]:
                del records[: len(some)]
                bench.send(device, *(device.record(**fields) for fields in some))
                if filings and luck.random() < 0.1:
                    with bench.ledger.filing() as writer:
                        writer.file(filings.pop())
                reporting.refresh(bench.ledger.connection)
                if not records or luck.random() < 0.2:
                    assert_views_agree(bench, point)


def assert_views_agree(bench, point):
    for step, seconds in (("hour", HOUR), ("day", DAY)):
        flows = energy.series(bench.ledger.history(), point, range(START, END + 1, seconds))
        query = (
            "SELECT import_mwh, export_mwh, source, complete"
            " FROM report.energy(%s, to_timestamp(%s), to_timestamp(%s), %s)"
        )
        assert bench.sql(query, point, START, END, step) == [
            tuple(flow.describe().values())[2:] for flow in flows
        ]
    listed = sorted(
        (one.reading.import_mwh, one.reading.export_mwh)
        for one in bench.readings(point)
        if not one.flags
    )
    query = "SELECT import_mwh, export_mwh FROM report.readings WHERE point = %s AND billable"
    assert sorted(bench.sql(query, point)) == listed
