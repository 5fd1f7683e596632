import json
import subprocess
import sys
from dataclasses import replace
from decimal import Decimal
from functools import partial

import pytest

from gtime.agreements.rules import network_charges
from gtime.agreements.rules.network_period import Terms
from gtime.cli import main
from gtime.ledger import contracts, revisions, runner
from gtime.ledger.replay import Report
from gtime.records.filings.grid import Attachment
from gtime.records.filings.network import NetworkCharges
from gtime.records.filings.site import Imported

pytestmark = pytest.mark.servers

START = 1_772_323_200  # 2026-03-01
HOUR = ("--from", "2026-03-01T00:00", "--to", "2026-03-01T01:00")
LOADS_ONLY = ("--power-factor", "1", "--generator-fraction", "0")


@pytest.fixture
def gtime(bench, capsys, tmp_path):
    def run(*arguments, status=0):
        assert main(["--home", str(bench.home.path), "--json", *map(str, arguments)]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out)

    (tmp_path / "buses.csv").write_text("id,type\nmains,slack\nyard,pq\n")
    (tmp_path / "lines.csv").write_text("from,to,r_pu,x_pu,cost_per_h\nmains,yard,0.9,0,1.01\n")
    run.files = (tmp_path / "buses.csv", "--lines", tmp_path / "lines.csv", "--base-mva", "1")
    run("network", "add", "park", *run.files, "--currency", "eur")
    return run


def meter(bench, point, kilowatts, first=0, direction="import", since=0):
    start = START + 900 * first
    with bench.ledger.filing() as writer:
        writer.declare(Attachment(time=START, subject=point, start=since, bus="yard"))
        writer.declare(
            Imported(
                time=START,
                subject=point,
                start=start,
                end=start + 900 * len(kilowatts),
                direction=direction,
                seconds=[900] * len(kilowatts),
                mwh=[250_000 * kw for kw in kilowatts],
                file_name="meter.csv",
                file_hash=bytes(32),
            )
        )


def replayed(bench):
    report = Report()
    contracts.replay(bench.ledger.history(), [network_charges.CONTRACT], report)
    return report.problems


def test_intervals_are_shared_apart_and_late_data_makes_a_revision(bench, gtime):
    # 100 kW leave 0.9 per unit at the yard, and so lose 11.111 kW.
    meter(bench, "mill", [75, 0, 100, 0])
    meter(bench, "shop", [25, 0, 0])
    early = gtime("network", "allocate", "park", *HOUR, *LOADS_ONLY)
    assert (early["provisional"], early["unknown_intervals"]) == (True, 1)
    assert early["missing_points"] == ["shop"]
    assert (early["loss_wh"], early["cost"], early["unallocated_cost"]) == (5556, "0.76", "0.25")
    meter(bench, "shop", [100], first=3)
    late = gtime("network", "allocate", "park", *HOUR, *LOADS_ONLY)
    assert (late["provisional"], late["revision"], late["loss_wh"]) == (False, 2, 8333)
    assert late["shares"] == [
        {"point": "mill", "loss_wh": 4861, "cost": "0.57"},
        {"point": "shop", "loss_wh": 3472, "cost": "0.44"},
        {"point": None, "loss_wh": 0, "cost": "0.00"},
    ]
    assert gtime("network", "allocate", "park", *HOUR, *LOADS_ONLY) == late
    assert len(bench.ledger.history().all(NetworkCharges)) == 2
    assert replayed(bench) == bench.problems() == []

    overlapping = ("--from", "2026-03-01T00:30", "--to", "2026-03-02")
    assert "already allocated" in gtime("network", "allocate", "park", *overlapping, status=2)
    assert "no network 'par'" in gtime("network", "allocate", "par", *HOUR, status=2)
    assert "--currency" in gtime("network", "add", "twin", *gtime.files, status=2)
    twin = gtime("network", "add", "twin", *gtime.files, "--currency", "EUR", status=2)
    assert "already in the network 'park'" in twin


def test_replay_allows_rounding_and_data_that_came_meanwhile_but_no_forgery(bench, gtime):
    meter(bench, "mill", [75, 10, 100, 3])
    meter(bench, "roof", [40, 40], first=2, direction="export", since=START + 1800)

    def meanwhile(done, total):
        if done == total:
            assert not bench.sql(
                "SELECT FROM pg_locks WHERE locktype = 'advisory' AND pid = pg_backend_pid()"
            )
            meter(bench, "mill", [1])

    terms = Terms("park", START, START + 3600, "0.95", "0.5")
    step = partial(network_charges.allocate, terms=terms, progress=meanwhile)
    (true,) = runner.carry_out(
        bench.ledger, network_charges.CONTRACT, [step], bench.ledger.snapshot()
    )
    assert not true.provisional
    assert sum(Decimal(share.cost) for share in true.shares) == Decimal("1.01")
    mill, roof, grid = true.shares

    def moved(wh, cost):
        return [
            replace(mill, loss_wh=mill.loss_wh - wh, cost=str(Decimal(mill.cost) - Decimal(cost))),
            replace(roof, loss_wh=roof.loss_wh + wh, cost=str(Decimal(roof.cost) + Decimal(cost))),
            grid,
        ]

    for change, breaches in (
        ({"shares": moved(1, "0.01")}, 0),
        ({"shares": moved(2, "0")}, 1),
        ({"shares": moved(0, "0.02")}, 2),
        ({"shares": [moved(1, "0")[0], roof, grid]}, 3),
        ({"power_factor": "0.6"}, 4),
        ({"basis": 10**6}, 5),
    ):
        with bench.ledger.filing() as writer:
            old = revisions.before(writer.history(), true)
            writer.file(revisions.following(old, replace(true, **change)))
        assert len(replayed(bench)) == breaches, change


def test_a_direction_that_was_metered_before_is_missing_and_not_zero(bench, gtime):
    meter(bench, "roof", [5], first=-8, direction="export")
    meter(bench, "roof", [1, 1, 1, 1])
    found = gtime("network", "allocate", "park", *HOUR)
    assert (found["unknown_intervals"], found["unallocated_cost"]) == (4, "1.01")


def test_the_checks_load_without_numpy():
    code = "import sys, gtime.stack.jobs; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
