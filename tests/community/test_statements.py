import csv
from dataclasses import replace
from decimal import Decimal

import pytest

from gtime.accounts.rights import Account, Role
from gtime.community import jobs, queries
from gtime.community.operations.members import ListSeats, SetHousehold, SetLimits
from gtime.community.rules import itemised
from gtime.records.filings import FOREVER
from gtime.records.filings.community import Appliance, MemberStatement, Settlement
from tests.support.community import DAY, HOURS, MIDNIGHT, found, join, neighbours, settle
from tests.support.origin import HOUR, hourly, meter
from tests.support.street import Street

pytestmark = pytest.mark.servers


def figures(statements, *names):
    return {point: tuple(one[name] for name in names) for point, one in statements.items()}


def test_a_late_meter_reissues_the_statements_with_their_differences(bench):
    late = neighbours(bench)
    # The price is halfway between 0.10 and 0.33 / 1.1; buyers pay 0.22.
    assert figures(settle(bench), "amount", "missing_intervals", "provisional") == {
        "roof": ("-12.50", 0, True),
        "flat": ("11.00", 0, True),
        "shop": ("0.00", HOURS, True),
    }
    bench.send(late, *hourly(late, [4000] * HOURS, start=MIDNIGHT))
    statements = settle(bench)
    assert figures(statements, "revision", "amount", "difference", "provisional") == {
        "roof": (2, "-15.00", "-2.50", False),
        "flat": (2, "13.75", "2.75", False),
        "shop": (2, "27.50", "27.50", False),
    }
    assert settle(bench) == statements
    history = bench.ledger.history()
    month = history.all(Settlement)[-1]
    assert (month.members_total, month.grid_total, month.operator_total) == (
        "26.25",
        "24.75",
        "1.50",
    )
    for point, old in (("flat", 0), ("shop", 1)):
        statement = [one for one in history.all(MemberStatement) if one.point == point][old]
        *rows, total = csv.DictReader(itemised.as_csv(history, statement, [(0, FOREVER)]))
        assert [row["start"][11:] for row in rows[2:4]] == ["02:00:00+02:00", "02:00:00+01:00"]
        assert sum(Decimal(row["amount"]) for row in rows) == Decimal(total["amount"])
    assert bench.cli("audit", "--replay")["ok"]

    with bench.ledger.filing() as writer:
        writer.file(replace(statement, revision=3, amount="1.00"))
        writer.file(replace(month, revision=3, statements=0, operator_total="9.00"))
    alone, forged = bench.cli("audit", "--replay", status=1)["problems"]
    assert "no settlement accounts" in alone
    assert "operator_total" in forged


def test_limits_count_from_their_entry_and_prices_may_be_negative(bench, tmp_path):
    neighbours(bench)
    bench.do(
        SetLimits(community="lane", point="flat", max_buy="0.05"), now=MIDNIGHT + 10 * HOUR + 1
    )
    prices = tmp_path / "prices.csv"
    prices.write_text("time;price\n2026-10-25T22:00;-0,10\n2026-10-25T23:00;-0,10\n")
    series = ("community", "series", "lane", "feed-in", prices, "--currency")
    assert "bills in EUR" in bench.cli(*series, "USD", status=2)
    bench.cli(*series, "EUR")
    assert settle(bench)["flat"]["bought_wh"] == (11 + 2) * 2000
    jobs.clear(replace(bench.ledger, now=lambda: MIDNIGHT + HOURS * HOUR))
    cleared = queries.clearings(bench.ledger.history(), "lane", MIDNIGHT, MIDNIGHT + 10**5)
    assert [one.volume_wh for one in cleared] == [2000] * 11 + [0] * 12 + [2000] * 2
    assert Decimal(cleared[-1].price) < 0


def test_files_fill_in_after_a_meter_only_if_the_community_says_so(bench, tmp_path):
    found(bench.cli)
    device = meter(bench, "flat", "finn")
    marks = ((0, 999), (1, 2001), (2, 3999))
    bench.send(device, *(device.record(mwh, 0, MIDNIGHT + hour * HOUR) for hour, mwh in marks))
    join(bench.cli, "flat")
    assert "is in 'lane'" in bench.cli("community", "join", "lane", "flat", *DAY, status=2)
    sheet = tmp_path / "flat.csv"
    sheet.write_text(
        "start,import Wh\n" + "".join(f"{MIDNIGHT + n * HOUR},100\n" for n in range(24))
    )
    bench.cli("import", sheet, "--point", "flat", "--values", "interval")
    names = ("grid_import_wh", "missing_intervals", "imported_intervals")
    assert figures(settle(bench), *names) == {"flat": (3, 23, 0)}
    found(bench.cli, "--bill-imported")
    assert figures(settle(bench), *names) == {"flat": (2203, 1, 22)}
    bench.cli("community", "leave", "lane", "flat", *DAY)
    assert figures(settle(bench), "amount", "difference") == {"flat": ("0.00", "-0.73")}
    assert bench.cli("audit", "--replay")["ok"]


def test_a_wash_is_suggested_in_one_piece_and_away_from_the_chargers_plan(bench):
    found(bench.cli)
    meter(bench, "flat", "finn", [300] * HOURS, start=MIDNIGHT)
    join(bench.cli, "flat", until=None)
    street = Street(bench, 7360, now=MIDNIGHT + 45 * HOUR)
    wash = Appliance("wash", 2000, 120, 0, 8 * 60, 60, in_one_piece=True)
    finn = Account("finn", Role.MEMBER)
    bench.do(SetHousehold(community="lane", point="flat", appliances=[wash]), finn, street.now)

    def running():
        jobs.advise(street.ledger)
        (seat,) = bench.do(ListSeats(), finn, street.now)
        return [n for n, watts in enumerate(seat.suggestion["appliance_w"]["wash"]) if watts]

    assert running() == [2, 3, 4, 5]
    street.charger("box", "finn")
    street.routine("box", "finn", 28_000, (0, 4))
    street.settle()
    slots = running()
    assert slots[0] >= 8
    assert slots == list(range(slots[0], slots[0] + 4))
