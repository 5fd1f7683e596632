from dataclasses import replace
from datetime import UTC, datetime
from fractions import Fraction
from zoneinfo import ZoneInfo

import pytest

from gtime.errors import InputError
from gtime.grid.tracing import supply_chain
from gtime.inputs import tariffs
from gtime.records.filings.origin import Invoice, Supply
from tests.support.origin import GRID, HOUR, NOON, catch_up, hourly, meter, plant, snapshot

pytestmark = pytest.mark.servers

DAY = ("--from", "2026-06-30T12:00", "--to", "2026-07-01")
SUN = [5000, 2500, *[0] * 10]


def agree(bench, point, *terms, status=0):
    bench.cli("point", "attach", point, "--bus", "B")
    usual = ("--plant", "park", "--point", point, "--currency", "eur", "--price", "0.10", *DAY)
    return bench.cli("ppa", "add", f"for {point}", *usual, *terms, status=status)


def chain(bench, hour):
    revisions = bench.ledger.history().starting(Supply, "park", NOON + hour * HOUR)
    return [[(one.covered_wh, one.lost_wh) for one in supply.deliveries] for supply in revisions]


@pytest.fixture
def park(bench):
    plant(bench, SUN)
    bench.cli("point", "attach", "park", "--bus", "A")
    snapshot(bench, NOON, NOON + 12 * HOUR)


def test_a_late_meter_turns_unknown_into_a_new_revision(bench, park):
    meter(bench, "mill", "miller", [1800] * 12)
    late = meter(bench, "shop", "grocer")
    volume = ("--monthly-kwh", "720", "--shortfall-price", "0.05")
    agree(bench, "mill", *volume, "--losses", "buyer", "--band", "tue 13:00-14:00=0.30")
    agree(bench, "shop", *volume, "--losses", "seller")
    catch_up(bench)
    assert bench.cli("coverage", "shop", *DAY)["covered_ppm"] is None
    bench.send(late, *hourly(late, [900] * 12))
    for _ in range(2):
        catch_up(bench)

    unknown = [(None, None)] * 2
    assert chain(bench, 0) == [unknown, [(1800, 200), (900, 100)]]
    assert chain(bench, 1) == [unknown, [(1200, 133), (600, 66)]]  # 1,800 Wh can be delivered.
    assert chain(bench, 11) == [unknown, [(0, 0), (0, 0)]]
    old, new = bench.cli("ppa", "show", "for mill", "--all")["statements"]
    assert (old["revision"], old["unknown_hours"], old["total"]) == (1, 12, None)
    sums = ("revision", "unknown_hours", "delivered_wh", "lost_wh", "owed_wh", "shortfall_wh")
    assert [new[name] for name in sums] == [2, 0, 3000, 333, 12_000, 9000]
    assert (new["energy_charge"], new["shortfall_credit"], new["total"]) == ("0.60", "0.45", "0.15")
    assert bench.cli("ppa", "show", "for shop")["so_far"]["energy_charge"] == "0.15"

    covered = bench.cli("coverage", "mill", *DAY)
    assert covered["covered_ppm"] == 3000 * 10**6 // 21_600
    assert covered["grid_mix_ppm"] == {"gas": 750_000, "solar": 250_000}
    assert [one["held_wh"] for one in bench.cli("certificate", "list")] == [
        {"seller": 501},
        {"seller": 2000},
    ]
    assert bench.cli("audit", "--replay")["ok"]

    with bench.ledger.filing() as writer:
        writer.file(replace(writer.history().all(Invoice)[-1], revision=3, total="9.00"))
        supply = writer.history().all(Supply)[-1]
        writer.file(replace(supply, revision=3, legs=[replace(supply.legs[0], reach_ppm=900_000)]))
    invoice, traced = bench.cli("audit", "--replay", status=1)["problems"]
    assert invoice.endswith("another total")
    assert traced.endswith("another legs")


def test_a_point_without_an_owner_cannot_be_a_party(bench, park):
    bench.device("shed")
    refusal = agree(bench, "shed", "--share", "25", "--losses", "seller", status=2)
    assert "'shed' has no owner when the term starts" in refusal


def test_a_share_caps_the_buyer_and_a_corrected_snapshot_bills_no_more_than_arrived(bench, park):
    meter(bench, "mill", "miller", [1800] * 12)
    meter(bench, "shop", "grocer")
    agree(bench, "mill", "--share", "25", "--losses", "seller")
    assert "100 %" in agree(bench, "shop", "--share", "76", "--losses", "seller", status=2)
    catch_up(bench)
    line = {**GRID["lines"][0], "received_mw": 40}
    buses = [GRID["buses"][0], {**GRID["buses"][1], "load_mw": 40}]
    snapshot(bench, NOON, NOON + HOUR, {"buses": buses, "lines": [line]})
    catch_up(bench)
    assert chain(bench, 0) == [[(900, 100)], [(500, 500)]]
    statements = bench.cli("ppa", "show", "for mill", "--all")["statements"]
    assert [one["delivered_wh"] for one in statements] == [900 + 450, 500 + 450]
    assert bench.cli("audit", "--replay")["ok"]


@pytest.mark.parametrize(("hour", "coverage"), [(0, 1), (1, Fraction(2, 3))])
def test_the_study_of_a_supply_chain_gives_what_the_ledger_enters(bench, park, hour, coverage):
    demands = {"mill": 1800, "shop": 900}
    for point, wh in demands.items():
        meter(bench, point, point, [wh] * 12)
        agree(bench, point, "--monthly-kwh", "720", "--losses", "seller")
    catch_up(bench)
    study = supply_chain.chain(SUN[hour] * Fraction(4, 5), Fraction(80), Fraction(72), demands)
    assert study["coverage"] == coverage
    customers = study["customers"].values()
    assert chain(bench, hour) == [[(int(c["covered_mw"]), int(c["loss_mw"])) for c in customers]]


def test_a_band_runs_over_midnight_in_local_time():
    tariff = tariffs.tariff("0.2", ["fri 22:00-06:00=-0.01"], ZoneInfo("Europe/Brussels"))
    saturday = int(datetime(2026, 7, 4, tzinfo=UTC).timestamp())
    assert [str(tariff.at(saturday + n * HOUR)) for n in (-5, -4, 3, 4, 24)] == [
        *("1/5", "-1/100", "-1/100", "1/5", "1/5")
    ]
    for bands, cause in (
        (["8-9=1"], "not a band"),
        (["0:00-9:00=1", "sat 8:00-10:00=2"], "overlap"),
    ):
        with pytest.raises(InputError, match=cause):
            tariffs.tariff("1", bands, ZoneInfo("UTC"))
