"""`gtime grid trace`: the reference cases, files as people save them, and what it shows."""

import json
from pathlib import Path
from xml.etree import ElementTree

import pytest

from gtime.cli import main
from gtime.grid import sankey
from tests.support.balanced import mesh

REFERENCE = Path(__file__).parents[1] / "reference" / "tracing"
GARVER = REFERENCE / "garver-gross.json"
SVG = "{http://www.w3.org/2000/svg}"


def cases():
    for path in sorted(REFERENCE.glob("*.json")):
        whole = json.loads(path.read_text())
        for case in whole.get("cases", [whole]):
            yield pytest.param({"tolerance": whole["tolerance"]} | case, id=case["name"])


@pytest.fixture
def run(capsys, tmp_path):
    def run(inputs, *options):
        if isinstance(inputs, dict):
            (tmp_path / "in.json").write_text(json.dumps(inputs))
            inputs = tmp_path / "in.json"
        status = main(["grid", "trace", str(inputs), *map(str, options)])
        return status, *capsys.readouterr()

    return run


def assert_meets(found, expected, tolerances, tolerance):
    if isinstance(expected, dict):
        for key, value in expected.items():
            inner = found.get(key, 0) if value == 0 else found[key]
            assert_meets(inner, value, tolerances, tolerances.get(key, tolerance))
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_meets(*pair, tolerances, tolerance)
    else:
        assert found == pytest.approx(expected, abs=tolerance)


@pytest.mark.parametrize("case", list(cases()))
def test_reference_case_is_met(run, case):
    status, out, _ = run(case["inputs"], "--method", case["method"], "--json")
    assert status == (2 if "error" in case["expected"] else 0)
    for expected in (case["expected"], case.get("derived", {})):
        assert expected.keys() <= json.loads(out).keys()
        assert_meets(json.loads(out), expected, case["tolerance"], case["tolerance"]["default"])


def pair(a=(), b=(), line=()):
    return {
        "buses": [
            {"id": "A", "generation_mw": 10, "load_mw": 0, **dict(a)},
            {"id": "B", "generation_mw": 0, "load_mw": 9, **dict(b)},
        ],
        "lines": [{"from": "A", "to": "B", "sent_mw": 10, "received_mw": 9, **dict(line)}],
    }


@pytest.mark.parametrize(
    ("inputs", "code", "named"),
    [
        (pair(b={"load_mw": 8}), "bus_imbalance", "bus 'B'"),
        (pair(line={"received_mw": 11}), "line_gain", "from 'A' to 'B'"),
        (pair(line={"to": "C"}), "unknown_bus", "names 'C'"),
        (pair(line={"to": "A"}), "self_loop", "from 'A' to 'A'"),
        (pair(b={"id": "A"}), "duplicate_bus", "bus 'A'"),
        (pair(b={"load_mw": float("nan")}), "bad_number", "id 'B'"),
        (pair(b={"load_mw": None}), "bad_number", "id 'B'"),
        (pair(line={"sent_mw": float("inf")}), "bad_number", "from 'A', to 'B'"),
        (pair(a={"technology_mw": {"solar": 11}}), "technology_excess", "bus 'A'"),
    ],
)
def test_a_fault_is_named_with_its_bus_or_line(run, inputs, code, named):
    status, out, err = run(inputs, "--json")
    assert (status, json.loads(out)["error"]) == (2, code)
    assert named in err


def test_an_accent_matches_however_it_was_saved(run):
    found = run(pair(b={"id": "Maipu\u0301"}, line={"to": "Maipú"}), "--json")[1]
    assert json.loads(found)["supply_mw"]["Maipú"] == {"A": 10}


def test_an_imbalance_passes_up_to_the_tolerance(run):
    assert run(pair(b={"load_mw": 8.95}))[0] == 0
    assert run(pair(b={"load_mw": 8.95}) | {"balance_tolerance_mw": 0.01})[0] == 2
    assert run(pair(b={"load_mw": 8}), "--tolerance-mw", 1)[0] == 0


def test_spreadsheet_tables_give_what_json_gives(run, tmp_path):
    buses, lines = tmp_path / "buses.csv", tmp_path / "lines.csv"
    buses.write_text(
        "Noon\r\nID;Generation (MW);Load (MW);Technology\r\nA;10,0;0;solar\r\n\r\nB;0;9;\r\n",
        "utf-16",
    )
    lines.write_text("from,to,sent_mw,received_mw\nA,B,10,9\n")
    expected = run(pair(a={"technology_mw": {"solar": 10}}), "--json")
    assert run(buses, "--lines", lines, "--json") == expected
    assert "--lines" in run(buses)[2]


def test_a_matpower_case_is_solved_and_traced(run, tmp_path):
    (tmp_path / "two.m").write_text(
        "function mpc = two\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        "mpc.bus = [1 3 0 0 0 0 1 1 0 230 1 1.1 0.9; 2 1 50 0 0 0 1 1 0 230 1 1.1 0.9];\n"
        "mpc.gen = [1 0 0 99 -99 1 100 1 99 0];\n"
        "mpc.branch = [1 2 0.01 0.05 0 0 0 0 0 0 1 -360 360];\n"
    )
    found = json.loads(run(tmp_path / "two.m", "--json")[1])
    assert found["delivered_mw"]["2"] == pytest.approx({"1": 50})
    assert found["load_loss_mw"]["2"] == pytest.approx(100 * 0.01 * 0.5**2, rel=0.02)


def test_a_large_network_is_written_whole_but_without_its_matrix(run):
    found = json.loads(run(mesh(301, 1), "--json")[1])
    assert "matrix" not in found
    supplied = {bus: sum(row.values()) for bus, row in found["supply_mw"].items()}
    assert supplied == pytest.approx(found["traced_load_mw"])


def test_the_table_shows_each_load_and_its_main_sources(run):
    words = " ".join(run(GARVER)[1].split())
    assert "5 176.300 8.300 3 (59.1%), 1 (40.9%)" in words
    assert "Total loss 41.240" in words


def test_one_plant_is_followed_to_each_bus(run):
    assert "5 104.270 4.909 99.361 40.783 59.144" in " ".join(run(GARVER, "--source", 3)[1].split())
    assert "'2' generates nothing" in run(GARVER, "--source", 2)[2]


@pytest.mark.parametrize("method", ["gross", "net", "average", "commons", "postage_stamp"])
def test_every_method_draws_and_copes_with_a_dead_network(run, tmp_path, method):
    assert run(GARVER, "--method", method, "--svg", tmp_path / "a.svg")[0] == 0
    assert "Losses" in "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    dead = {"buses": [{"id": 1, "generation_mw": 0, "load_mw": 0}], "lines": []}
    assert json.loads(run(dead, "--method", method, "--json")[1])["total_loss_mw"] == 0


def test_a_drawing_groups_small_flows_and_keeps_names_as_text():
    links = [("<script>&\0", "a", 100), *((f"s{n}", "a", 1) for n in range(30))]
    drawing = ElementTree.fromstring(sankey.draw("</title>", links, "MW"))
    labels = ["".join(text.itertext()) for text in drawing.iter(f"{SVG}text")]
    assert {"</title>", "<script>&\ufffd100 MW", "20 others20 MW", "a130 MW"} <= set(labels)
    assert len(drawing.findall(f"{SVG}path")) == sankey.MOST_NODES
