import hashlib
import json
from zoneinfo import ZoneInfo

import pytest

from gtime.cli import main
from gtime.errors import InputError
from gtime.inputs import times
from gtime.meterfiles.options import Options
from gtime.metering.operations.importing import ImportFile
from gtime.metering.rules import energy
from gtime.metering.rules.imports import MAX_RUN
from gtime.records.filings.site import Imported, Site

pytestmark = pytest.mark.servers

BRUSSELS = ZoneInfo("Europe/Brussels")
NOON = times.instant("2024-03-15T12:00", BRUSSELS)


def hours(*values, first=12):
    rows = (f"2024-03-15 {hour}:00,{value}" for hour, value in enumerate(values, first))
    return "\n".join(["time,Import (Wh)", *rows]).encode()


def upload(bench, data, timezone=BRUSSELS.key, **options):
    options = Options(timezone=timezone, **options)
    return bench.do(ImportFile(point="home", file_name="a.csv", data=data, options=options))


def held_mwh(bench):
    edges = range(NOON, NOON + 5 * 3600, 3600)
    return [f.imported.mwh for f in energy.series(bench.ledger.history(), "home", edges)]


def entries(bench):
    return bench.sql("SELECT count(*) FROM entries")


def test_the_25_hour_day_is_read_back_whole(bench, shared_data, capsys):
    path = shared_data / "meter-exports" / "fluvius-en-15min.csv"
    command = ["--home", str(bench.home.path), "import", str(path), "--point", "home", "--json"]
    assert main([*command, "--timezone", BRUSSELS.key]) == 0
    report = json.loads(capsys.readouterr().out)
    assert (report["import_wh"], report["export_wh"]) == (286_321, 48_321)

    history = bench.ledger.history()
    start, end = (times.instant(day, BRUSSELS) for day in ("2023-10-29", "2023-10-30"))
    flows = energy.series(history, "home", times.edges(start, end, "quarter", BRUSSELS))
    assert [flow.source for flow in flows] == ["imported"] * 100
    assert sum(flow.imported.mwh for flow in flows) == 24_700_000
    repeated = [flow.imported.mwh // 1000 for flow in flows[8:16]]
    assert repeated == [276, 286, 269, 295, 261, 268, 273, 286]

    runs = history.all(Imported, "home")
    assert {run.file_hash for run in runs} == {hashlib.sha256(path.read_bytes()).digest()}
    assert max(len(run.mwh) for run in runs) == MAX_RUN
    assert not bench.problems()


def test_only_what_is_new_is_stored(bench):
    assert upload(bench, hours(5, 3, 4))["new_intervals"] == 3
    before = entries(bench)
    assert upload(bench, hours(5, 3, 4).replace(b",", b";"))["new_intervals"] == 0
    assert upload(bench, hours(4, 2, first=14), dry_run=True)["new_intervals"] == 1
    assert entries(bench) == before
    assert upload(bench, hours(4, 2, first=14))["new_intervals"] == 1
    assert held_mwh(bench) == [5000, 3000, 4000, 2000]


def test_a_file_that_disagrees_is_refused_whole_unless_it_replaces(bench):
    upload(bench, hours(5, 3, 4))
    before = entries(bench)
    with pytest.raises(InputError, match="--replace"):
        upload(bench, hours(9, 4, 2, first=13))
    assert entries(bench) == before
    assert upload(bench, hours(9, 4, 2, first=13), replace=True)["new_intervals"] == 2
    assert held_mwh(bench) == [5000, 9000, 4000, 2000]
    assert not bench.problems()


def test_local_times_default_to_the_zone_of_the_site(bench):
    with pytest.raises(InputError, match="--timezone"):
        upload(bench, hours(5, 3), timezone=None)
    with bench.ledger.filing() as writer:
        writer.declare(Site(time=writer.now_s, zone=BRUSSELS.key, simulated=False))
    upload(bench, hours(5, 3), timezone=None)
    assert held_mwh(bench) == [5000, 3000, None, None]


@pytest.mark.parametrize(
    ("data", "more", "status"),
    [
        (hours(5, "x", 3), [], 2),
        (hours(5, 3), ["--point", "p" * 33], 2),
        (hours(5, 3), ["--dry-run"], 0),
    ],
    ids=["bad file", "bad point", "dry run"],
)
def test_no_home_is_made_when_nothing_is_stored(tmp_path, data, more, status):
    (tmp_path / "a.csv").write_bytes(data)
    command = ["import", str(tmp_path / "a.csv"), "--point", "home", "--timezone", "UTC", *more]
    assert main(["--home", str(tmp_path / "home"), *command]) == status
    assert not (tmp_path / "home").exists()


@pytest.mark.slow
def test_the_first_import_makes_the_home(tmp_path, capsys):
    (tmp_path / "a.csv").write_bytes(hours(5, 3))
    home = ["--home", str(tmp_path / "home")]
    command = ["import", str(tmp_path / "a.csv"), "--point", "home", "--timezone", "UTC"]
    assert main([*home, *command]) == 0
    assert "2, of which 2 are new" in capsys.readouterr().out
    assert main([*home, "audit"]) == 0
