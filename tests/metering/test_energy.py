"""The one energy series under each user's options, with no server."""

import pytest

from gtime.metering.rules import energy
from gtime.records.filings.site import Imported
from tests.support.entries import Entries

START, HOUR = 1_780_272_000, 3600
HOURS = range(START, START + 3 * HOUR + 1, HOUR)


def filed(direction, *mwh):
    period = {"start": START, "end": START + HOUR * len(mwh), "seconds": [HOUR] * len(mwh)}
    named = {"file_name": "a.csv", "file_hash": bytes(32)}
    return Imported(time=0, subject="flat", direction=direction, mwh=list(mwh), **period, **named)


def ledger_with(registers, *filings):
    ledger = Entries(START)
    meter = ledger.device("flat")
    ledger.send(*(meter.record(mwh, 0, START + second) for second, mwh in registers.items()))
    ledger.file(*filings)
    return ledger


def seen(ledger, options):
    flows = energy.series(ledger.history, "flat", HOURS, options)
    return [(flow.imported.mwh, flow.exported.mwh, flow.source) for flow in flows]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        (energy.SHOWN, [(1_200, 0, "signed"), (2_000, 0, "estimated"), (2_000, 0, "estimated")]),
        (energy.COMMUNITY, [(2_000, 0, "signed"), *[(None, None, "missing")] * 2]),
    ],
)
def test_a_gap_is_spread_for_showing_and_missing_for_a_community(options, expected):
    assert seen(ledger_with({0: 900, HOUR: 2_100, 3 * HOUR: 6_100}), options) == expected


def test_a_file_fills_in_only_where_the_meter_knows_less():
    ledger = ledger_with({2_400: 0, HOUR: 30, 2 * HOUR: 70}, filed("import", 1, 2))
    assert seen(ledger, energy.SHOWN)[:2] == [(1, 0, "imported"), (40, 0, "signed")]
    assert seen(ledger, energy.SIGNED)[0] == (30, 0, "signed")


def test_a_direction_that_no_file_has_is_missing_unless_a_user_takes_it_for_none():
    ledger = ledger_with({}, filed("import", 1_499, 1_500))
    assert [row[:2] for row in seen(ledger, energy.SHOWN)] == [
        (1_499, None),
        (1_500, None),
        (None, None),
    ]
    assert [row[:2] for row in seen(ledger, energy.NETWORK)] == [(1_499, 0), (1_500, 0), (None, 0)]
    assert [row[:2] for row in seen(ledger, energy.COMMUNITY)] == [
        (1_000, 0),
        (2_000, 0),
        (None, 0),
    ]


def test_nothing_is_taken_for_none_at_a_point_of_which_nothing_is_known():
    for options in (energy.NETWORK, energy.COMMUNITY):
        assert set(seen(ledger_with({}), options)) == {(None, None, "missing")}


def test_what_is_known_of_a_point_ends_with_the_history():
    history = ledger_with({0: 0, HOUR: 5}, filed("import", 1, 2)).history
    ends = [energy.known_until(history.as_of(before), "flat") for before in range(2, 6)]
    assert ends == [None, START, START + HOUR, START + 2 * HOUR]
