"""A member gets only what certainly lies in their own time."""

import csv
import io

import pytest

from tests.support.months import DAY, HOUR, NOVEMBER, found, hourly_member, run, settle

MOVE = NOVEMBER + 15 * DAY


def sequences(web, who):
    listed = [
        one["sequence"] for one in web.get(who, "readings", point="flat", limit=1000)["items"]
    ]
    rows = csv.DictReader(io.StringIO(web.call(who, "GET", "readings.csv?point=flat").text))
    assert [int(row["sequence"]) for row in rows] == listed
    return listed


def provable(web, who, meter):
    web.context.costly.spend = lambda key: None
    answers = (
        web.request(who, "GET", f"proof?device_id={meter.id.hex()}&sequence={n}")
        for n in range(meter.sequence)
    )
    return [number for number, answer in enumerate(answers) if answer.is_success]


def undated(meter, first_wh, count):
    return [meter.record(1000 * (first_wh + n), 0, time=n, clock=2) for n in range(count)]


@pytest.fixture
def meter(web):
    device = web.bench.device("flat")
    web.account("old", owns=["flat"], since=NOVEMBER)
    web.account("new", owns=["flat"], since=MOVE)
    return device


def test_an_undated_reading_belongs_to_whoever_has_the_dated_ones_on_both_sides(web, meter):
    records = (
        run(meter, MOVE - 5 * HOUR, 1, 0, 0, 0)
        + undated(meter, 1, 1)
        + run(meter, MOVE - HOUR, 1, 0, 2, 0)
    )
    records += undated(meter, 3, 3) + run(meter, MOVE + 3 * DAY, 1, 0, 6, 0) + undated(meter, 7, 1)
    web.bench.send(meter, *records)
    assert sequences(web, "old") == provable(web, "old", meter) == [0, 1, 2]
    assert sequences(web, "new") == provable(web, "new", meter) == [6, 7]
    assert web.get("old", "point", point="flat")["latest"]["sequence"] == 2


@pytest.mark.parametrize("late_s", [0, 3, -3])
def test_both_get_the_reading_at_the_move_and_its_proof(web, meter, late_s):
    web.bench.send(meter, *run(meter, MOVE - 2 * HOUR + late_s, 5, HOUR, 0, 1000))
    assert sequences(web, "old") == provable(web, "old", meter) == [0, 1, 2]
    assert sequences(web, "new") == provable(web, "new", meter) == [2, 3, 4]


def test_a_wrong_date_does_not_show_one_tenant_the_others_reading(web, meter):
    times = (-4, -3, 30, -1, 0, 1, -2, 3, 4)
    web.bench.send(
        meter, *(meter.record(1000 * n, 0, MOVE + hours * HOUR) for n, hours in enumerate(times))
    )
    assert (6 in sequences(web, "old"), 2 in sequences(web, "new")) == (False, False)
    assert (6 in provable(web, "old", meter), 2 in provable(web, "new", meter)) == (False, False)


def test_a_move_that_is_entered_late_closes_what_was_open_before(bench, web):
    found(bench.cli, "--minutes", 60)
    hourly_member(bench, "flat")
    web.tokens["flat"] = bench.home.accounts().issue_token("flat", "test", 60)
    statement = settle(bench.cli)["flat"]
    wanted = {"point": "flat", "start": MOVE, "end": MOVE + HOUR, "title": "Bread"}
    label = web.call("flat", "POST", "labels", json=wanted).json()["subject"]
    web.account("new", owns=["flat"], since=MOVE)
    web.get(None, f"labels/{label}", status=404)
    *rows, _ = csv.DictReader(
        io.StringIO(web.call("flat", "GET", f"community/statements/{statement['id']}/csv").text)
    )
    assert [row["import_wh"] for row in rows] == ["1000"] * 360 + [""] * 360
