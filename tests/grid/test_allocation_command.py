import json
from pathlib import Path

import pytest
from defusedxml import ElementTree

from gtime.cli import allocate, main

CASES = Path(__file__).parent.parent / "reference" / "allocation"
BUSES = "id;type;load_mw;generation_mw\n1;Slack;;\n2;PV;;250\n3;pq;250;\n4;;250,0;\n"
LINES = "from,to,r_pu,x_pu,b_pu,cost_per_h\n" + "".join(
    f"{a},{b},0.01275,0.097,0.4611,97\n" for a, b in ("12", "13", "14", "24", "34")
)


@pytest.fixture
def run(capsys):
    def run(*arguments, status=0):
        assert main(["grid", "allocate", *map(str, arguments)]) == status
        return capsys.readouterr()

    return run


def assert_meets(case, tables):
    for name, rows in case["expected"].items():
        if not name.startswith("baseline."):
            tolerance = case["tolerance"][name]
            for row, cells in rows.items():
                for column, value in cells.items():
                    expected = pytest.approx(value, abs=tolerance.get(column) or tolerance["*"])
                    assert tables[name][row][column] == expected, (name, row, column)


@pytest.mark.parametrize("solved", [True, False])
@pytest.mark.parametrize("path", sorted(CASES.iterdir()), ids=lambda path: path.stem)
def test_published_figures_are_met(run, tmp_path, path, solved):
    case = json.loads(path.read_text())
    given = tmp_path / "case.json"
    given.write_text(json.dumps({key: case[key] for key in ("network", "options")}))
    assert_meets(case, json.loads(run(path if solved else given, "--json").out))


def test_tables_of_buses_and_lines_give_the_same(run, tmp_path):
    (tmp_path / "buses.csv").write_text(BUSES)
    (tmp_path / "lines.csv").write_text(LINES)
    found = run(tmp_path / "buses.csv", "--lines", tmp_path / "lines.csv", "--json")
    assert_meets(json.loads((CASES / "cost-4bus.json").read_text()), json.loads(found.out))
    assert "--lines" in run(tmp_path / "buses.csv", status=2).err
    (tmp_path / "buses.csv").write_text(BUSES + "End of report\n")
    refusal = run(tmp_path / "buses.csv", "--lines", tmp_path / "lines.csv", status=2)
    assert "No line ends at bus 'End of report'" in refusal.err


def test_the_default_is_a_readable_table_and_a_drawing_is_offered(run, tmp_path):
    lines = run(CASES / "loss-5bus.json", "--svg", tmp_path / "losses.svg").out.splitlines()
    assert lines[-1].split()[:2] == ["Sum", "10.2038"]
    assert "L2" in "".join(ElementTree.parse(tmp_path / "losses.svg").getroot().itertext())


def test_large_tables_are_left_out_unless_asked_for(run, monkeypatch):
    monkeypatch.setattr(allocate, "_UNASKED_CELLS", 34)
    unasked = run(CASES / "cost-4bus.json", "--json")
    assert "flow.branch" in unasked.err
    assert "flow.branch" not in json.loads(unasked.out)
    asked = run(CASES / "cost-4bus.json", "--json", "--table", "flow")
    assert list(json.loads(asked.out)) == ["flow.bus", "flow.generator", "flow.branch"]
    assert "no table 'cost'" in run(CASES / "loss-5bus.json", "--table", "cost", status=2).err


def test_rounded_voltages_are_refused(run, tmp_path):
    path = tmp_path / "rounded.json"
    path.write_text((CASES / "loss-5bus.json").read_text().replace("0.989989198064", "0.99"))
    assert "leaves bus '2' out of balance" in run(path, status=2).err
