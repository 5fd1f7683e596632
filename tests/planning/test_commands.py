import json
from xml.etree import ElementTree
from zoneinfo import ZoneInfo

import pytest

from gtime.cli import main
from gtime.meterfiles.model import Context
from gtime.meterfiles.options import Options
from gtime.planning import sessionfile

CAR = {"substation": "s", "max_w": 7400, "need_wh": 26_000, "slots": [0, 1]}
SESSIONS = """arrival,departure,kwh
2026-03-02T20:00Z,2026-03-03T04:00Z,20
2026-03-02T20:00Z,2026-03-03T04:00Z,20
"""


@pytest.fixture
def run(tmp_path, capsys):
    def run(command, text, *flags):
        (tmp_path / "a<b").write_text(text)
        return main(["charge", command, str(tmp_path / "a<b"), *flags]), *capsys.readouterr()

    return run


def case(**changes):
    fixed = {"slot_minutes": 60, "target_wh": [9000, 0]}
    stations = {"s": {"limit_w": [9000, 9000]}}
    return json.dumps(fixed | {"substations": stations, "chargers": {"c": CAR | changes}})


def test_plan_reports_the_schedule_and_the_shortfall(run):
    assert json.loads(run("plan", case(), "--json")[1]) == {
        "delivered_wh": 14_800,
        "on_target_wh": 7400,
        "schedule_wh": {"c": [7400, 7400]},
        "unserved_wh": {"c": 11_200},
    }
    assert "11,200 Wh" in run("plan", case())[1]


@pytest.mark.parametrize(
    ("command", "text", "message"),
    [
        ("plan", case(slots=[2]), "'c' has slot 2"),
        ("plan", case(slots=[True]), "chargers.c.slots[0]"),
        ("plan", case(substation="t"), "'c' is on 't'"),
        ("plan", case(need_wh=-1), "chargers.c.need_wh"),
        ("simulate", "", "no header"),
        ("simulate", SESSIONS.replace("03-03", "03-01"), "line 2: the departure"),
        ("simulate", SESSIONS.replace("kwh", "energy"), "names no unit"),
    ],
)
def test_bad_input_is_refused_by_name(run, command, text, message):
    status, _, error = run(command, text)
    assert status == 2
    assert message in error


def test_simulation_matches_a_night_worked_by_hand(run, tmp_path):
    flags = ["--supply-kw", "10", "--band", "00:00-06:00=0.10", "--svg", str(tmp_path / "p.svg")]
    rows = json.loads(run("simulate", SESSIONS, "--json", *flags)[1])["strategies"]
    assert [row["delivered_wh"] for row in rows] == [40_000] * 4
    assert [row["peak_w"] for row in rows] == [14_800, 10_000, 10_000, 10_000]
    assert [row["cost"] for row in rows] == ["8.00", "8.00", "4.00", "4.00"]
    assert [row["smallest_supply_w"] for row in rows] == [14_800, 5000, 5000, 5000]
    assert ElementTree.parse(tmp_path / "p.svg").getroot()[0].text.startswith("a<b")


@pytest.mark.parametrize(
    ("name", "count", "wh"),
    [
        ("acn-caltech-2019-03", 954, 8_900_523),
        ("workplace-2014-11-to-2015-08", 2540, 14_858_620),
        ("norway-apartments-2018-12-to-2019-11", 4494, 58_267_380),
    ],
)
def test_published_sessions_are_read_whole(shared_data, name, count, wh):
    path = shared_data / "ev-sessions" / f"{name}.csv"
    sessions = sessionfile.read(path, Context(Options(), ZoneInfo("Europe/Oslo")))
    assert (len(sessions), sum(one.wh for one in sessions)) == (count, wh)
