import hashlib
import json
from pathlib import Path

import pytest

from gtime.cli import main
from gtime.errors import InputError
from gtime.origin.rules import snapshots
from gtime.origin.rules.snapshots import Factors
from tests.support.balanced import mesh
from tests.support.origin import snapshot

pytestmark = pytest.mark.servers

CHILE = Path(__file__).parents[1] / "reference" / "tracing" / "sen-2018-02-28-1400.json"
NOON = 1_772_366_400  # 2026-03-01T12:00Z


def pair(load_mw=9):
    return {
        "buses": [
            {"id": "A", "generation_mw": 10, "load_mw": 0, "technology_mw": {"solar": 7}},
            {"id": "B", "generation_mw": 0, "load_mw": load_mw},
        ],
        "lines": [{"from": "A", "to": "B", "sent_mw": 10, "received_mw": load_mw}],
    }


def enter(bench, first_minute, last_minute, inputs=None):
    return snapshot(bench, NOON + 60 * first_minute, NOON + 60 * last_minute, inputs or pair())


def standing(bench, hour=0):
    start = NOON + 3600 * hour
    found = snapshots.tiling(bench.ledger.history(), start, start + 3600)
    return found and [one.filing for one in found]


def minutes(found):
    return [((one.start - NOON) // 60, (one.end - NOON) // 60) for one in found]


def test_a_file_is_entered_once_listed_and_traced(bench, capsys):
    def gtime(*words):
        assert main(["--home", str(bench.home.path), "--json", "snapshot", *words]) == 0
        return json.loads(capsys.readouterr().out)

    add = ("add", str(CHILE), "--from", "2026-03-01T12:00Z", "--to", "2026-03-01T13:00Z")
    assert [gtime(*add)["entered"] for _ in range(2)] == [True, False]
    (listed,) = gtime("list")
    assert (listed["start"], listed["buses"], listed["lines"]) == (NOON, 16, 19)
    assert listed["sha256"] == hashlib.sha256(CHILE.read_bytes()).hexdigest()
    found = snapshots.factors(standing(bench)[0], "2", "11")
    assert found.reach_ppm == pytest.approx(375_890, abs=10)
    assert found.arrival_ppm == pytest.approx(1e6 * 1979.16 / 2231.895, abs=10)
    assert found.mix_ppm["solar"] == pytest.approx(177_000, abs=100)
    assert bench.problems() == []


def test_round_factors_are_exact_and_an_absent_bus_is_unknown(bench):
    enter(bench, 0, 60)
    (snapshot,) = standing(bench)
    mix = {"solar": 700_000, "unknown": 300_000}
    assert snapshots.factors(snapshot, "A", "B") == Factors(1_000_000, 900_000, mix)
    assert snapshots.factors(snapshot, "B", "A") == Factors(0, 0, {})
    assert snapshots.factors(snapshot, "A", "C") is snapshots.factors(snapshot, "C", "B") is None


def test_a_later_entry_supersedes_what_it_overlaps_in_that_hour_only(bench):
    enter(bench, 0, 120)
    enter(bench, 30, 60)
    assert standing(bench) is None
    assert minutes(standing(bench, 1)) == [(0, 120)]
    enter(bench, 15, 30)
    enter(bench, 0, 15)
    assert minutes(standing(bench)) == [(0, 15), (15, 30), (30, 60)]
    assert standing(bench, 2) is None


def test_a_mistaken_correction_is_undone_by_entering_the_first_again(bench):
    assert [enter(bench, 0, 60, pair(load)) for load in (9, 8, 9, 9)] == [True, True, True, False]
    assert standing(bench)[0].load_w == [0, 9_000_000]


def test_a_bad_period_or_network_stores_nothing(bench):
    for period in ((0, 0), (60, 0), (0, 10), (0, 45), (15, 45), (30, 90), (0, 90)):
        with pytest.raises(InputError, match="period"):
            enter(bench, *period)
    with pytest.raises(InputError, match="line_gain"):
        enter(bench, 0, 60, pair(11))
    assert bench.cli("snapshot", "list") == []


@pytest.mark.slow
def test_ten_thousand_buses_fit_in_an_entry(bench):
    assert enter(bench, 0, 60, mesh(10_000, 1))
    assert len(standing(bench)[0].buses) == 10_000
