"""Mistakes, mended by the commands that an operator would type."""

import csv
import io
import time

import pytest

from tests.support import origin
from tests.support.ledgers import from_archive
from tests.support.months import (
    DAY,
    DECEMBER,
    HOUR,
    LIMIT_W,
    MONTH,
    NOVEMBER,
    QUARTER,
    found,
    hourly_member,
    join,
    run,
    settle,
    write_hourly,
)

HOURLY = ("--minutes", 60)
WHY = ("--reason", "checked on site")


def correct(bench, point, *effect, period=MONTH, status=0):
    return bench.cli("correction", "add", point, *period, *WHY, *effect, status=status)


def month(bench, point):
    (flow,) = bench.cli("energy", point, "--by", "month", *MONTH)
    query = (
        "SELECT import_mwh, export_mwh, source, complete"
        " FROM report.energy(%s, '2026-11-01Z', '2026-12-01Z', 'month')"
    )
    assert bench.sql(query, point) == [tuple(flow.values())[2:]]
    return flow


def entries(bench):
    return bench.ledger.snapshot().before


def alerts(bench, name):
    return {one["subject"]: one["detail"] for one in bench.cli("alerts") if one["name"] == name}


@pytest.mark.servers
def test_a_jump_is_the_same_month_everywhere_and_a_figure_fills_its_interval(bench):
    found(bench.cli)
    meter = bench.device("flat", max_power_w=LIMIT_W)
    bench.send(meter, *run(meter, "2026-11-01", 961, QUARTER, 5_000_000, 250))
    bench.send(meter, *run(meter, "2026-11-11T00:15", 1920, QUARTER, 8_377_250, 250))
    join(bench, "flat")
    statement = settle(bench.cli)["flat"]
    assert (statement["grid_import_wh"], statement["amount"]) == (719_750, "215.92")
    assert [(one["cause"], one["intervals"]) for one in statement["unbilled"]] == [
        ("register_step", 1)
    ]
    assert (month(bench, "flat")["import_mwh"], month(bench, "flat")["complete"]) == (
        719_750_000,
        False,
    )
    readings = bench.cli("readings", "flat")
    assert all(reading["billable"] for reading in readings)
    assert sum(one["interval"]["import_mwh"] for one in readings if one["interval"]) == 719_750_000
    some = bench.cli("readings", "flat", "--from", "2026-11-11", "--to", "2026-11-11T00:45")
    assert [one["interval"] and one["interval"]["import_mwh"] for one in some] == [
        250_000,
        None,
        250_000,
    ]
    bench.cli("prove", "flat", 1000, "--output", proof := bench.home.path / "proof")
    assert bench.cli("verify", proof)["flags"] == []
    (quality,) = bench.cli("quality", *MONTH)
    assert quality["import_mwh"] == {
        "signed": 719_750_000,
        "estimated": 0,
        "imported": 0,
        "corrected": 0,
        "unbilled": None,
    }
    assert [(one["cause"], one["seconds"]) for one in quality["findings"]] == [
        ("register_step", QUARTER)
    ]

    correct(
        bench,
        "flat",
        "--import-kwh",
        "0.25",
        period=("--from", "2026-11-11", "--to", "2026-11-11T00:15"),
    )
    revised = settle(bench.cli)["flat"]
    assert (revised["amount"], revised["corrected_intervals"], revised["missing_intervals"]) == (
        "216.00",
        1,
        0,
    )
    assert tuple(month(bench, "flat").values())[2:] == (720_000_000, 0, "corrected", True)
    assert bench.cli("audit", "--replay")["ok"]


def test_a_reversed_clamp_is_swapped_after_a_dry_run_and_can_be_swapped_back(bench, web):
    found(bench.cli, *HOURLY)
    hourly_member(bench, "flat", exports=True)
    for point in ("ann", "bob"):
        hourly_member(bench, point)
    first = settle(bench.cli)
    assert first["flat"]["amount"] == "-136.80"

    before, dry = entries(bench), correct(bench, "flat", "--swap", "--dry-run")
    assert (entries(bench), dry["id"]) == (before, None)
    foreseen = {change["subject"].split("/")[-1]: change["difference"] for change in dry["changes"]}
    assert foreseen == {"flat": "352.80", "ann": "39.60", "bob": "39.60"}
    number = correct(bench, "flat", "--swap")["id"]
    second = settle(bench.cli)
    assert {point: one["difference"] for point, one in second.items()} == foreseen
    flat = second["flat"]
    assert (flat["amount"], flat["revision"], flat["corrected_intervals"]) == ("216.00", 2, 720)
    assert (flat["to_pay"], flat["to_pay_difference"]) == ("0.00", "136.80")
    assert flat["causes"] == [
        {"id": number, "type": "correction", "subject": "flat", "reason": WHY[1]}
    ]
    assert tuple(month(bench, "flat").values())[2:5] == (720_000_000, 0, "corrected")

    assert len(bench.cli("community", "statements", "lane")) == 3
    every = {
        one["id"]: one["superseded_by"]
        for one in bench.cli("community", "statements", "lane", "--all")
    }
    assert every == {one["id"]: None for one in second.values()} | {
        first[p]["id"]: second[p]["id"] for p in first
    }
    assert "replaced by revision 2" in bench.says("community", "itemise", first["flat"]["id"])
    web.tokens = {name: bench.home.accounts().issue_token(name, "test", 60) for name in first}
    assert [one["reason"] for one in web.get("flat", "corrections")] == [WHY[1]]
    assert web.get("ann", "corrections") == []
    (neighbours,) = web.get("ann", "community/statements")["items"]
    assert neighbours["causes"] == [
        {"id": number, "type": "correction", "subject": None, "reason": None}
    ]

    bench.cli("correction", "withdraw", number, "--reason", "the other flat")
    assert "withdrawn already" in bench.cli("correction", "withdraw", number, *WHY, status=2)
    assert (settle(bench.cli)["flat"]["amount"], month(bench, "flat")["source"]) == (
        "-136.80",
        "signed",
    )
    (listed,) = bench.cli("correction", "list", "flat")
    assert (listed["id"], listed["withdrawn"], listed["entered_by"][-8:]) == (
        number,
        True,
        "@console",
    )
    assert bench.cli("audit", "--replay")["ok"]


def test_a_limit_typed_in_kilowatts_raises_an_alert_until_it_is_corrected(bench):
    found(bench.cli, *HOURLY)
    hourly_member(bench, "flat", max_power_w=17)
    assert settle(bench.cli)["flat"]["amount"] == "0.00"
    assert "impossible_power" in alerts(bench, "unbillable_readings")["flat"]
    (quality,) = bench.cli("quality", *MONTH)
    assert quality["import_mwh"]["unbilled"] == 720_000_000
    assert "--max-power-w" in bench.says("quality", *MONTH)
    correct(bench, "flat", "--max-power-w", LIMIT_W, period=MONTH[:2])
    assert settle(bench.cli)["flat"]["amount"] == "216.00"
    assert alerts(bench, "unbillable_readings") == {}
    assert month(bench, "flat")["import_mwh"] == 720_000_000


def test_enrolling_says_when_it_takes_the_default_limit(bench):
    assert "default of 1 MW" in bench.says("device", "add", "a", "--point", "a")
    assert "MW" not in bench.says("device", "add", "b", "--point", "b", "--max-power-w", LIMIT_W)


def test_the_alerts_follow_a_reset_from_reading_to_reading(bench):
    meter, start = bench.device("flat"), int(time.time()) - DAY
    bench.send(meter, *run(meter, start, 5, QUARTER, 10**6, 250))
    for count, record in enumerate(run(meter, start + 5 * QUARTER, 4, QUARTER, 0, 0), 1):
        bench.send(meter, record)
        assert bool(alerts(bench, "unbillable_readings")) == (count == 4)
    bench.send(meter, *run(meter, start + 9 * QUARTER, 1, QUARTER, 250, 0))
    assert (alerts(bench, "unbillable_readings"), list(alerts(bench, "register_step"))) == (
        {},
        ["flat"],
    )
    step = [time.strftime("%FT%T", time.gmtime(start + n * QUARTER)) for n in (4, 5)]
    correct(bench, "flat", "--import-kwh", "0.25", period=("--from", step[0], "--to", step[1]))
    assert alerts(bench, "register_step") == {}


def test_a_neighbours_file_is_dropped_with_the_direction_that_only_it_had(bench, tmp_path):
    found(bench.cli, *HOURLY, "--bill-imported")
    importing = ("--point", "flat", "--values", "interval", "--timezone", "UTC")
    bench.cli(
        "import", write_hourly(tmp_path / "a.csv", "import kWh,export kWh", "0.4,2.0"), *importing
    )
    join(bench, "flat")
    assert settle(bench.cli)["flat"]["amount"] == "-28.80"
    correct(bench, "flat", "--drop-imports")
    assert month(bench, "flat")["source"] == "missing"
    bench.cli("import", write_hourly(tmp_path / "b.csv", "import kWh", "1.0"), *importing)
    statement = settle(bench.cli)["flat"]
    assert (statement["amount"], statement["missing_intervals"], statement["provisional"]) == (
        "216.00",
        0,
        False,
    )
    assert tuple(month(bench, "flat").values())[2:] == (720_000_000, None, "imported", True)
    assert bench.cli("audit", "--replay")["ok"]


@pytest.mark.parametrize(
    "misreading", [("--export-column", "energy"), ("--import-column", "energy", "--stamp", "start")]
)
def test_a_file_that_is_imported_again_takes_back_all_that_it_entered(bench, tmp_path, misreading):
    file = write_hourly(tmp_path / "a.csv", "energy", "0.5", first="2026-11-02", hours=10)
    importing = (
        "import",
        file,
        "--point",
        "flat",
        "--values",
        "interval",
        "--unit",
        "kWh",
        "--timezone",
        "UTC",
    )
    bench.cli(*importing, *misreading)
    rightly = (*importing, "--import-column", "energy", "--stamp", "end", "--replace")
    assert "taken back" in bench.cli(*rightly)["warnings"][-1]
    assert tuple(month(bench, "flat").values())[2:4] == (5_000_000, None)
    before = entries(bench)
    assert (bench.cli(*rightly)["new_intervals"], entries(bench)) == (0, before)


def test_a_correction_that_cannot_be_right_is_refused_and_enters_nothing(bench):
    meter = bench.device("flat", max_power_w=LIMIT_W)
    bench.send(meter, *run(meter, "2026-11-01", 25, HOUR, 0, 1000))
    correct(bench, "flat", "--import-kwh", "700")
    before = entries(bench)
    for words, period, cause in (
        (("nowhere", "--swap"), MONTH, "no point 'nowhere'"),
        (("flat",), MONTH, "Give one of"),
        (("flat", "--swap", "--scale", "2"), MONTH, "Give one of"),
        (("flat", "--swap"), MONTH[:2], "Give --to"),
        (("flat", "--swap"), ("--from", "2026-12", "--to", "2026-11"), "must end after"),
        (("flat", "--scale", "0"), MONTH, "--scale must be from"),
        (("flat", "--scale=-1"), MONTH, "use --swap"),
        (("flat", "--scale", "1,5"), MONTH, "with a point"),
        (("flat", "--scale", "NaN"), MONTH, "not a number"),
        (("flat", "--import-kwh=-5"), MONTH, "may not be negative"),
        (("flat", "--import-kwh", "720000"), MONTH, "1,000,000 W throughout"),
        (("flat", "--import-kwh", "0.0000001"), MONTH, "six places"),
        (("flat", "--import-kwh", "700"), MONTH, "entered already"),
        (
            ("flat", "--import-kwh", "9"),
            ("--from", "2026-11-20", "--to", "2026-12-05"),
            "only a part",
        ),
        (("flat", "--import-kwh", "9"), ("--from", "2126-11", "--to", "2126-12"), "yet to come"),
        (("flat", "--max-power-w", "0"), MONTH, "--max-power-w: 0 is not"),
        (("flat", "--drop-imports"), MONTH, "No imported interval"),
        (("flat", "--swap", "--reason", " "), MONTH, "The reason"),
    ):
        assert cause in correct(bench, *words, period=period, status=2)
    assert "no correction 3" in bench.cli("correction", "withdraw", 3, *WHY, status=2)
    assert entries(bench) == before


@pytest.fixture
def deal(bench):
    """A plant delivers 6 kWh in each of four hours, at a price typed ten times too high."""
    origin.plant(bench, [6000] * 4)
    origin.meter(bench, "shop", "buyer", [6000] * 4)
    period = ("--from", "2026-06-30T12:00", "--to", "2026-06-30T16:00")
    terms = ("--currency", "EUR", "--price", "0.90", "--share", "100", "--losses", "seller")
    bench.cli("ppa", "add", "deal", "--plant", "park", "--point", "shop", *period, *terms)
    bench.cli("certificate", "issue")
    return period


def test_an_agreements_price_is_amended_for_the_past_and_both_parties_see_it(bench, deal, web):
    (first,) = bench.cli("ppa", "show", "deal")["statements"]
    assert first["total"] == "21.60"
    assert "Say what changes" in bench.cli(
        "ppa", "amend", "deal", "--from", "2026-06", *WHY, status=2
    )
    bench.cli("ppa", "amend", "deal", "--from", "2026-06-30T15:00", "--price", "0.09", *WHY)
    bench.cli("ppa", "amend", "deal", "--from", "2026-06", "--price", "0.09", *WHY)
    for party in ("seller", "buyer"):
        web.account(party)
        (shown,) = web.get(party, "agreements")["items"]
        (last,) = shown["statements"]
        assert (last["total"], last["revision"], last["difference"]) == ("2.16", 3, "-14.58")
        assert [cause["reason"] for cause in last["causes"]] == [WHY[1]]
        assert (shown["terms"]["tariff"]["price"], len(shown["amendments"])) == ("0.09", 2)
    assert bench.cli("ppa", "list")[0]["tariff"]["price"] == "0.09"
    every = bench.cli("ppa", "show", "deal", "--all")["statements"]
    assert [one["superseded_by"] for one in every] == [every[1]["id"], last["id"], None]
    assert bench.cli("audit", "--replay")["ok"]


def test_corrected_energy_revises_an_agreement_and_its_certificates_are_named(bench, deal):
    outcome = correct(bench, "shop", "--scale", "0.5", period=deal)
    assert [(c["document"], c["difference"]) for c in outcome["changes"]] == [
        ("agreement", "-10.80")
    ]
    (revised,) = bench.cli("ppa", "show", "deal")["statements"]
    assert (revised["consumed_wh"], revised["total"], outcome["certificates"]) == (
        12_000,
        "10.80",
        [],
    )
    assert bench.cli("coverage", "shop", *deal)["covered_ppm"] == 10**6
    two_hours = (*deal[:3], "2026-06-30T14:00")
    assert (
        correct(bench, "park", "--scale", "0.25", period=two_hours)["certificates"]
        == list(origin.issued(bench))[:2]
    )
    assert bench.cli("ppa", "show", "deal")["statements"][0]["total"] == "8.10"
    assert "unfounded_certificates" in [
        one["cause"] for one in bench.cli("quality", *deal)[0]["findings"]
    ]
    assert bench.cli("audit", "--replay")["ok"]


def test_corrected_energy_earns_no_certificate(bench):
    origin.plant(bench, [6000] * 2)
    correct(
        bench, "park", "--scale", "1.1", period=("--from", "2026-06-30T13:00", "--to", "2026-07")
    )
    bench.cli("certificate", "issue")
    assert list(origin.issued(bench).values()) == [6000]


def test_a_month_of_an_agreement_with_no_known_hour_is_unknown(bench):
    origin.plant(bench, [6000] * 2)
    origin.meter(bench, "shop", "buyer")
    terms = ("--currency", "EUR", "--price", "1", "--share", "100", "--losses", "seller")
    bench.cli(
        "ppa",
        "add",
        "deal",
        "--plant",
        "park",
        "--point",
        "shop",
        "--from",
        "2026-06-30T12:00",
        "--to",
        "2026-07",
        *terms,
    )
    bench.cli("certificate", "issue")
    (unknown,) = bench.cli("ppa", "show", "deal")["statements"]
    assert (unknown["delivered_wh"], unknown["total"], unknown["unknown_hours"]) == (None, None, 12)
    assert "0.000" not in bench.says("ppa", "show", "deal")
    assert bench.sql("SELECT delivered_wh, total FROM report.invoices") == [(None, None)]


def test_a_month_of_every_point_and_owner_is_one_file(bench, web):
    found(bench.cli, *HOURLY)
    for point in ("flat", "shop"):
        hourly_member(bench, point)
    web.account("next")
    web.account("boss", "operator")
    assert "on no statement" in bench.says(
        "point", "assign", "flat", "--owner", "next", "--from", "2026-11-16"
    )
    text = bench.says("energy", "--all", "--per-owner", "--by", "month", *MONTH, "--csv")
    columns = (
        "point",
        "owner",
        "import_kwh",
        "opening_import_kwh",
        "closing_import_kwh",
        "device",
        "source",
        "complete",
    )
    assert [tuple(map(row.get, columns)) for row in csv.DictReader(io.StringIO(text))] == [
        ("flat", "flat", "360.000000", "0.000000", "360.000000", "flat", "signed", "yes"),
        ("flat", "next", "360.000000", "360.000000", "720.000000", "flat", "signed", "yes"),
        ("shop", "shop", "720.000000", "0.000000", "720.000000", "shop", "signed", "yes"),
    ]
    wanted = {"all": True, "per_owner": True, "by": "month", "start": NOVEMBER, "end": DECEMBER}
    assert web.call("boss", "GET", "energy.csv", params=wanted).text == "\ufeff" + text
    assert [
        (row["owner"], row["closing"]["import_mwh"]) for row in web.get("next", "energy", **wanted)
    ] == [("next", 720_000_000)]
    (half,) = bench.cli(
        "energy", "flat", "--by", "month", "--from", "2026-11-01", "--to", "2026-11-16"
    )
    assert (half["import_mwh"], half["end"]) == (360_000_000, NOVEMBER + 15 * DAY)
    tenures = [
        (one["point"], one["owner"], one["end"]) for one in bench.cli("point", "list", "--history")
    ]
    assert tenures == [
        ("flat", "flat", half["end"]),
        ("flat", "next", None),
        ("shop", "shop", None),
    ]
    assert (
        bench.sql(
            'SELECT point, owner, extract(epoch FROM "end") FROM report.owners ORDER BY 1, start'
        )
        == tenures
    )
    flat, shop = web.get("boss", "quality", start=NOVEMBER, end=DECEMBER)["items"]
    assert ([one["cause"] for one in flat["findings"]], shop["findings"]) == (["not_a_member"], [])
    assert flat["import_mwh"]["unbilled"] == 360_000_000


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["features-1", "services-1", "version-1", "version-2", "version-9"]
)
def test_a_released_home_is_told_how_to_switch_and_replays_before_and_after(
    name, database_server, migrated, tmp_path
):
    with from_archive(name, database_server, migrated, tmp_path) as bench:
        assert bench.cli("audit", "--replay")["ok"]
        assert "gtime rules switch --dry-run" in bench.says("status")
        point = bench.cli("point", "list")[0]["point"]
        assert "rules switch" in correct(bench, point, "--swap", status=2)
        if name == "features-1":
            bench.cli("certificate", "issue")
            bench.cli("community", "settle")
        before, foreseen = entries(bench), bench.cli("rules", "switch", "--dry-run")
        assert (entries(bench), bench.cli("rules", "show")) == (before, {"edition": 1})
        assert bench.cli("rules", "switch")["changes"] == foreseen["changes"]
        issued = bench.cli("community", "settle")["changes"]
        if name == "features-1":
            assert (
                issued
                == [one for one in foreseen["changes"] if one["document"] == "statement"]
                != []
            )
        assert bench.cli("rules", "show") == {"edition": 2}
        assert bench.cli("audit", "--replay")["ok"]
