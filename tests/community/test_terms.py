"""An edit reaches as far as it says, and every amount says who is owed it."""

import csv
import io
from decimal import Decimal

import pytest

from gtime.community.rules import rulebook
from tests.support.months import (
    DECEMBER,
    NOVEMBER,
    at,
    found,
    hourly_member,
    join,
    settle,
    write_hourly,
)

HOURLY = ("--minutes", 60)
FEES = ("--commission", 3, "--network-charge", "0.02")
OCTOBER = at("2026-10-01")


def imported(bench, point, values, folder, zone):
    file = write_hourly(folder / f"{point}.csv", "import_kwh,export_kwh", values)
    bench.cli("import", file, "--point", point, "--timezone", zone, "--values", "interval")


def test_each_cause_of_an_empty_statement_is_named_with_its_cure_and_rules_are_kept(
    bench, tmp_path
):
    cli, change = bench.cli, ("community", "add", "lane", "--currency", "EUR", "--from", "2026-11")
    cli("site", "--timezone", "Europe/Madrid")
    assert found(cli, *FEES, retail="0.28", feed_in="0.06")["warnings"] == []
    for point, values in (("buyer", "0.4,0"), ("seller", "0,0.6")):
        imported(bench, point, values, tmp_path, "Europe/Madrid")
        join(bench, point)
    said = bench.says("community", "settle", "--dry-run")
    assert "2,880 intervals of 'buyer'" in said
    assert "--bill-imported" in said
    assert cli("community", "statements", "lane") == []

    cli(*change, "--bill-imported")
    (cause,) = settle(cli)["buyer"]["unbilled"]
    assert (cause["cause"], cause["intervals"], cause["import_wh"]) == (
        "coarse_file",
        2880,
        288_000,
    )
    assert "--minutes" in bench.says("community", "statements", "lane")
    assert cli("quality", "--from", "2026-11")[0]["import_mwh"]["unbilled"] == 288_000_000

    said = bench.says(*change, *HOURLY)
    assert "60  (was 15)" in said
    assert "settled: 2026-11" in said
    buyer, seller = map(settle(cli).get, ("buyer", "seller"))
    assert (buyer["amount"], seller["amount"], buyer["provisional"]) == ("52.10", "-53.63", False)
    assert (seller["community_amount"], seller["grid_amount"], seller["to_pay"]) == (
        "-44.99",
        "-8.64",
        "-44.99",
    )
    turned_off = cli(*change, "--no-bill-imported")
    assert (turned_off["changed"], turned_off["commission_pct"], turned_off["minutes"]) == (
        ["bill_imported"],
        "3",
        60,
    )
    assert cli("audit", "--replay")["ok"]


def test_a_community_follows_the_sites_zone_except_in_its_settled_months(bench, tmp_path):
    cli, usual = bench.cli, ("--currency", "CLP", "--from", "2026-11")
    rows = (
        f"2026-11-{day:02}T{hour:02}:00,{2 if 19 <= hour < 22 else 0.2},0"
        for day in range(1, 31)
        for hour in range(24)
    )
    (tmp_path / "evening.csv").write_text("\n".join(["start,import_kwh,export_kwh", *rows]))
    cli(
        "import",
        tmp_path / "evening.csv",
        "--point",
        "flat",
        "--timezone",
        "America/Santiago",
        "--values",
        "interval",
    )
    founded = cli("community", "add", "lane", *usual, *HOURLY, "--bill-imported")
    assert (founded["zone"], "gtime site --timezone" in founded["warnings"][0]) == ("UTC", True)
    cli(
        "community", "tariff", "lane", "retail", "--price", 150, "--band", "22:00-06:00=100", *usual
    )
    cli("community", "tariff", "lane", "feed-in", "--price", 0, *usual)
    join(bench, "flat", until="2026-12-01T03:00")
    cli("site", "--timezone", "America/Santiago")
    statement = settle(cli)["flat"]
    assert (statement["amount"], statement["start"], statement["provisional"]) == (
        "43500",
        NOVEMBER + 3 * 3600,
        False,
    )

    assert "would not fit" in cli("site", "--timezone", "Asia/Kolkata", status=2)
    assert "except in the months that are settled" in bench.says(
        "site", "--timezone", "Europe/Madrid"
    )
    assert settle(cli)["flat"] == statement
    history = bench.ledger.history()
    for time in (DECEMBER + 3 * 3600, DECEMBER + 20 * 86_400):
        following = rulebook.month(history, "lane", time)
        assert (following.start, following.end) == (statement["end"], at("2026-12-31T23:00"))
    assert cli("audit", "--replay")["ok"]


def test_mending_one_months_price_leaves_the_next_as_it_is(bench):
    cli, retail = bench.cli, ("community", "tariff", "lane", "retail", "--currency", "EUR")
    found(cli, *HOURLY, retail="30", since="2026-10")
    cli(*retail, "--price", "0.35", "--from", "2026-11")
    hourly_member(bench, "flat", since="2026-10-01", hours=744 + 720)
    assert [settle(cli, month)["flat"]["amount"] for month in (OCTOBER, NOVEMBER)] == [
        "22320.00",
        "252.00",
    ]
    mended = cli(*retail, "--price", "0.30", "--from", "2026-10")
    assert (mended["end"], [change["start"] for change in mended["changes"]]) == (
        NOVEMBER,
        [OCTOBER],
    )
    assert [settle(cli, month)["flat"]["amount"] for month in (OCTOBER, NOVEMBER)] == [
        "223.20",
        "252.00",
    ]
    cli(*retail, "--price", "0.25", "--from", "2026-10-31", "--to", "2026-11-02")
    shown = [one["price"] for one in cli("community", "show", "lane")["prices"]]
    assert shown == ["0.30", "0.25", "0.35", "0.08"]
    assert settle(cli)["flat"]["amount"] == "249.60"


@pytest.mark.parametrize(
    ("rules", "to_pay", "totals"),
    [
        ((), ("51.84", "-51.84"), ("0.00", "0.00", "0.00", "0.00")),
        (("--suppliers", "community"), ("181.44", "-51.84"), ("129.60", "129.60", "0.00", "0.00")),
        (("--network-charge", "0.02"), ("54.72", "-48.96"), ("5.76", "0.00", "5.76", "0.00")),
        (
            ("--network-charge", "0.02", "--network-billed", "elsewhere"),
            ("48.96", "-48.96"),
            ("0.00",) * 4,
        ),
    ],
)
def test_members_owe_the_community_only_what_it_bills(bench, rules, to_pay, totals):
    found(bench.cli, *HOURLY, *rules, feed_in="0.06")
    hourly_member(bench, "flat")
    hourly_member(bench, "barn", 400, exports=True)
    flat, barn = map(settle(bench.cli).get, ("flat", "barn"))
    assert (flat["to_pay"], barn["to_pay"], flat["grid_amount"]) == (*to_pay, "129.60")
    query = (
        "SELECT members_total::text, grid_total::text, network_total::text, operator_total::text"
        " FROM report.settlements"
    )
    assert bench.sql(query) == [totals]
    *rows, total = csv.DictReader(io.StringIO(bench.says("community", "itemise", flat["id"])))
    assert (
        sum(Decimal(row["to_pay"]) for row in rows)
        == Decimal(total["to_pay"])
        == Decimal(to_pay[0])
    )
    other = "own" if "--suppliers" in rules else "community"
    changed = bench.cli("community", "add", "lane", "--from", "2026-11", "--suppliers", other)
    assert (changed["changes"], "keep their rule" in changed["warnings"][-1]) == ([], True)


def test_whatever_both_creates_and_changes_keeps_what_is_left_out(bench):
    cli = bench.cli
    found(cli)
    bench.device("flat")
    join(bench, "flat", until="2099-01")
    limits = ("community", "limits", "lane", "flat")
    cli(*limits, "--min-sell", "0.1")
    assert cli(*limits, "--max-buy", "0.2") == {
        "point": "flat",
        "max_buy": "0.2",
        "min_sell": "0.1",
    }
    assert cli(*limits, "--min-sell", "grid") == {
        "point": "flat",
        "max_buy": "0.2",
        "min_sell": None,
    }

    band, since = "mon-fri 08:00-20:00=0.18", ("--from", "2026-11")
    cli(
        "charge",
        "terms",
        "--currency",
        "EUR",
        "--price",
        "30",
        "--band",
        band,
        "--discount",
        5,
        *since,
    )
    mended = cli("charge", "terms", "--price", "0.30", *since)
    assert (mended["changed"], mended["bands"], mended["discount_pct"]) == (["price"], [band], 5)
    assert cli("charge", "terms", "--price", "0.40")["changed"] == ["price", "bands"]
    assert [terms["price"] for terms in cli("charge", "terms")] == ["0.30", "0.40"]

    plant = (
        "plant",
        "add",
        "flat",
        "--technology",
        "solar",
        "--avoided-co2",
        1,
        "--co2-source",
        "x",
    )
    first = cli(
        *plant,
        "--capacity-w",
        5,
        "--name",
        "Roof",
        "--latitude",
        1,
        "--longitude",
        2,
        "--needs-weather",
        "--to",
        "2099-01",
    )
    assert cli(*plant, "--capacity-w", 5000) == first | {"capacity_w": 5000}

    cli("ocpp", "add", "bay")
    cli("charge", "substation", "yard", "--limit-w", 9000)
    admit = ("charge", "admit", "bay", "--substation", "yard", "--phases", 1)
    first = cli(*admit, "--amperes", 16, "--volts", 220, "--safe-amperes", 6)
    assert cli(*admit, "--amperes", 32) == first | {"max_ma": 32_000}
