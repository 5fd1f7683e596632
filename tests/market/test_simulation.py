import json

import numpy as np
import pytest

from gtime.cli import main
from gtime.market import profiles


def simulate(capsys, *arguments):
    assert main(["market", "simulate", *map(str, arguments), "--json"]) == 0
    said = capsys.readouterr()
    return json.loads(said.out), said.err


def meter_file(path, hours, import_wh, export_wh=0, day="2026-06-01"):
    rows = [f"{day}T{hour:02}:00:00Z,{import_wh},{export_wh}" for hour in hours]
    path.write_text("\n".join(["start,import_wh,export_wh", *rows]))
    return path


def test_generated_homes_follow_the_seed_and_use_a_plausible_amount():
    first, again, other = (profiles.generate(40, seed, 45).import_wh for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
    assert 3000 < first.sum() / 40 / 1000 < 4000


@pytest.mark.parametrize("latitude", [45, -33])
def test_panels_yield_by_day_and_most_in_summer(latitude):
    wh = profiles.yield_wh_per_kw(profiles.generate(1, 1, latitude).hours, 1, latitude, 0)
    days = wh.reshape(365, 24)
    assert 1000 < wh.sum() / 1000 < 1800
    assert not days[:, 0].any()
    assert (days[151:181].sum() > days[:30].sum()) == (latitude > 0)


def test_a_generated_year_shares_the_price_gap_between_members_and_operator(tmp_path, capsys):
    svg = tmp_path / "year.svg"
    report, _ = simulate(capsys, "--homes", 4, "--solar", 50, "--commission", 10, "--svg", svg)
    (year,) = report["scenarios"]
    assert (report["hours"], year["solar_homes"], len(year["months"])) == (8760, 2, 12)
    assert year["operator"] > 0
    assert year["savings"] + year["operator"] == pytest.approx(year["volume_wh"] * 0.15 / 1000)
    assert "Traded locally" in svg.read_text()


def test_metered_homes_keep_their_exports_and_their_gaps(tmp_path, capsys):
    roof = meter_file(tmp_path / "roof.csv", range(24), 0, 500)
    flat = meter_file(tmp_path / "flat.csv", [*range(10), *range(14, 24)], 2000)
    report, warnings = simulate(capsys, roof, flat, "--solar", 0, "--commission", "0,20%")
    free, charged = report["scenarios"]
    assert (free["volume_wh"], free["price"], free["savings"]) == (10_000, 0.165, 1.5)
    assert (free["solar_homes"], free["peak_import_w"], free["peak_export_w"]) == (1, 1500, 500)
    assert (charged["price"], charged["operator"]) == (0.145, 0.29)
    assert "flat.csv: The home sits out 4 of 24 hours" in warnings


def test_panels_are_added_to_metered_homes_where_they_stand(tmp_path, capsys):
    homes = [meter_file(tmp_path / f"{n}.csv", range(9, 15), 100) for n in range(2)]
    for longitude, trades in ((0, True), (180, False)):
        place = "--latitude", 40, "--longitude", longitude
        report, _ = simulate(capsys, *homes, *place, "--solar", 50, "--commission", 0)
        assert bool(report["scenarios"][0]["volume_wh"]) == trades


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--solar 150", "--solar takes a percentage from 0 to 100"),
        ("--commission 1,2,3,4,5,6,7,8", "--commission takes up to 7"),
        ("--retail 0,24", "--retail: '0,24' is not a number"),
        ("a.csv", "Give --latitude and --longitude"),
        ("a.csv --homes 3", "Give either it or meter files"),
        ("a.csv a.csv --solar 0", "Give each home's file once"),
        ("a.csv old.csv --solar 0", "old.csv has no whole hour from 2026-06-01"),
    ],
)
def test_a_bad_study_is_refused(arguments, message, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    meter_file(tmp_path / "a.csv", range(24), 100)
    meter_file(tmp_path / "old.csv", range(24), 100, day="2020-06-01")
    assert main(["market", "simulate", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
