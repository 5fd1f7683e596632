"""The one energy series under each edition of the rules, with no server."""

import pytest

from gtime.backoffice.rules import quality
from gtime.community.rules import metered
from gtime.metering.rules import energy
from gtime.records.filings.site import Imported
from tests.support.entries import Entries
from tests.support.months import correction

START, HOUR = 1_780_272_000, 3600
HOURS = range(START, START + 3 * HOUR + 1, HOUR)


def filed(direction, *mwh):
    period = {"start": START, "end": START + HOUR * len(mwh), "seconds": [HOUR] * len(mwh)}
    named = {"file_name": "a.csv", "file_hash": bytes(32)}
    return Imported(time=0, subject="flat", direction=direction, mwh=list(mwh), **period, **named)


def ledger_with(registers, *filings, **options):
    ledger = Entries(START, **options)
    meter = ledger.device("flat")
    ledger.send(*(meter.record(mwh, 0, START + second) for second, mwh in registers.items()))
    ledger.file(*filings)
    return ledger


def seen(ledger, series=energy.series, **options):
    flows = series(ledger.history, "flat", HOURS, **options)
    return [(flow.imported.mwh, flow.exported.mwh, flow.source) for flow in flows]


def stated(ledger):
    counted = metered.of_member(ledger.history, "flat", [(0, 2 * START)], HOURS, True)
    return [wh and wh[:2] for wh in counted.billable]


def test_a_gap_is_shared_out_in_whole_wh_and_the_first_edition_bills_none_of_it():
    registers = {0: 900, HOUR: 2_100, 3 * HOUR: 7_200}
    assert seen(ledger_with(registers)) == [
        (1_200, 0, "signed"),
        (2_000, 0, "estimated"),
        (3_100, 0, "estimated"),
    ]
    assert stated(ledger_with(registers)) == [(2, 0), (2, 0), (3, 0)]
    first = ledger_with(registers, first_edition=True)
    assert [row[0] for row in seen(first)] == [1_200, 2_550, 2_550]
    assert stated(first) == [(2, 0), None, None]


def test_a_file_fills_only_the_time_that_no_meter_has():
    data = ({2_400: 0, HOUR: 30, 2 * HOUR: 70}, filed("import", 9_000, 2))
    assert seen(ledger_with(*data))[:2] == [(6_030, 0, "estimated"), (40, 0, "signed")]
    assert seen(ledger_with(*data), uses_files=False)[0] == (30, 0, "signed")
    assert seen(ledger_with(*data, first_edition=True))[0] == (9_000, 0, "imported")


@pytest.mark.parametrize("first_edition", [True, False])
def test_a_direction_that_no_file_has_is_missing_unless_a_user_takes_it_for_none(first_edition):
    ledger = ledger_with({}, filed("import", 1_499, 1_501), first_edition=first_edition)
    assert [row[:2] for row in seen(ledger)] == [(1_499, None), (1_501, None), (None, None)]
    assert [row[:2] for row in seen(ledger, energy.both_ways)] == [
        (1_499, 0),
        (1_501, 0),
        (None, 0),
    ]
    assert stated(ledger) == [(1, 0), (2, 0), None]


def test_nothing_is_taken_for_none_at_a_point_of_which_nothing_is_known():
    assert set(seen(ledger_with({}), energy.both_ways)) == {(None, None, "missing")}
    assert stated(ledger_with({})) == [None] * 3


def test_each_second_belongs_to_the_older_of_two_devices():
    ledger = ledger_with({0: 0, 2 * HOUR: 2_000})
    new = ledger.device("flat")
    ledger.send(new.record(0, 0, START + HOUR), new.record(10_000, 0, START + 3 * HOUR))
    assert [row[0] for row in seen(ledger)] == [1_000, 1_000, 5_000]
    *_, finding = quality.of_point(
        ledger.history, "flat", (START, START + 3 * HOUR), 2 * START, []
    ).findings
    assert (finding.cause, finding.import_mwh) == ("overlap", 5_000)


def test_corrections_apply_in_the_order_of_their_entries():
    hour = {"start": START, "end": START + HOUR}
    figure, doubled = (
        correction("flat", import_mwh=700, **hour),
        correction("flat", scale="2", **hour),
    )
    registers = {0: 0, HOUR: 100, 2 * HOUR: 200}
    assert seen(ledger_with(registers, figure, doubled))[:2] == [
        (1_400, 0, "corrected"),
        (100, 0, "signed"),
    ]
    assert seen(ledger_with(registers, doubled, figure))[0] == (700, 0, "corrected")


def test_scaled_parts_add_up():
    ledger = ledger_with(
        {n * HOUR: n for n in range(4)}, correction("flat", START, START + 3 * HOUR, scale="0.4")
    )
    assert [row[0] for row in seen(ledger)] == [0, 1, 0]


def test_a_quality_bit_before_a_reset_marks_only_its_own_interval():
    ledger = Entries(START)
    meter = ledger.device("flat")
    ledger.send(meter.record(10**9, 0, START - HOUR))
    ledger.send(
        *(meter.record(n, 0, START + n * HOUR, quality=8 * (n in (0, 2))) for n in range(4))
    )
    assert [row[2] for row in seen(ledger)] == ["signed", "estimated", "signed"]


def test_what_is_known_of_a_point_ends_with_the_history():
    history = ledger_with({0: 0, HOUR: 5}, filed("import", 1, 2)).history
    ends = [energy.known_until(history.as_of(before), "flat") for before in range(3, 7)]
    assert ends == [None, START, START + HOUR, START + 2 * HOUR]


def test_a_reading_that_is_not_yet_due_is_no_finding():
    history = ledger_with({0: 0, HOUR: 5}).history
    found = [
        quality.of_point(history, "flat", (START, now_s), now_s, []).findings
        for now_s in (START + HOUR + 600, START + 3 * HOUR)
    ]
    assert [[finding.cause for finding in findings] for findings in found] == [[], ["no_readings"]]
