import pytest

from gtime.errors import InputError
from gtime.grid import matpower

CASE = """function mpc = small  % it's [small
mpc.version = '2';
mpc.baseMVA = 20/2;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [ %% two islands, and an isolated bus
  10 3 0 0 0 0 1 1 0 10;
  20, 1, 4, 1, 0.5, 0, ... the rest follows
     1, 1, 0, 10
  % 25 1 9 9 0 0 1 1 0 10;
  30 4 7 0 0 0 1 1 0 10; 40 2 0 0 0 0 1 1 0 10; 50 2 2 0 0 0 1 1 0 10;
];
mpc.gen = [10 0 0 Inf -Inf 1 10 1; 10 1 0 9 -9 1 10 1; 40 0 0 9 -9 1 10 1; 50 9 0 9 -9 1 10 0];
mpc.branch = [
  10 20 0.01 0.02 0 0 0 0 0 0 1;
  10 20 0.01 0.02 0 0 0 0 0 0 1;
  20 30 0.01 0.02 0 0 0 0 0 0 1;
  20 40 0.01 0.02 0 0 0 0 0 0 0;
  50 40 0.01 0.02 0 0 0 0 0 0 1;
];
mpc.bus_name = {'50% ]'; 'O''Hare'};
"""
RESCALING = """
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
Vbase = mpc.bus(1, BASE_KV) * 1e3;
Sbase = mpc.baseMVA * 1e6;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (Vbase^2 / Sbase);
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
fixed = 0;
if fixed
    mpc.gen(k, PMIN) = mpc.gen(k, PG);
end
"""


def test_only_what_is_in_service_is_solved_and_every_bus_balances():
    flows = matpower.solved_flows(CASE, "small.m")
    balance = {bus["id"]: bus["generation_mw"] - bus["load_mw"] for bus in flows["buses"]}
    for line in flows["lines"]:
        balance[line["from"]] -= line["sent_mw"]
        balance[line["to"]] += line["received_mw"]
    assert balance == pytest.approx(dict.fromkeys(["10", "20", "40", "50"], 0), abs=1e-9)
    assert [bus["load_mw"] for bus in flows["buses"]] == pytest.approx([0, 4.497, 0, 2], abs=1e-3)
    case = matpower.parse(CASE.replace("\n", "\r\n"), "small.m")
    assert case.participants.ids == ["G10", "G10#2", "G40", "L20", "L50"]
    assert [line.id for line in case.network.branches] == ["10-20", "10-20#2", "50-40"]


def test_ohms_and_kilowatts_are_rescaled_as_the_file_says():
    text = CASE.replace("0.01 0.02", "0.1 0.2").replace("4, 1,", "4e3, 1e3,")
    rescaled = matpower.parse(text.replace("50 2 2", "50 2 2000") + RESCALING, "ohms.m")
    plain = matpower.parse(CASE, "small.m")
    assert rescaled.operating_point().voltage == pytest.approx(plain.operating_point().voltage)


@pytest.mark.parametrize(
    "statement",
    [
        "mpc = scale_load(2, mpc);",
        "mpc.bus(2:3, PD) = 0;",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * mpc.bus(:, QD);",
        "mpc.bus(:, PD) = mpc.bus(:, PD) * unknown;",
        "mpc.bus = [1 2]';",
        "mpc.baseMVA = 2^3^2;",
        "mpc.baseMVA = [1 2];",
        "[QD, PD] = idx_bus;",
        "for k = 1:3",
        "disp('hello')",
    ],
)
def test_a_statement_that_could_change_the_data_is_refused(statement):
    with pytest.raises(InputError, match=r"small.m, line 23: .* is not understood"):
        matpower.parse(CASE + statement, "small.m")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CASE[:200], "line 7: the brackets do not match"),
        (CASE.replace("30 4 7", "30 4"), "line 12: this row has 9 values"),
        (CASE.replace("30 4 7", "30 4 x"), "line 12: 'x' is not a number"),
        (CASE.replace("50 40", "50 41"), "small.m: Line '50-41' is on bus '41'"),
        (CASE.replace("mpc.gen =", "mpc.other ="), "sets no mpc.gen"),
        (CASE + "mpc.dcline = [20 40 1 5 4];", "DC line 20-40"),
    ],
    ids=range(6),
)
def test_a_damaged_case_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        matpower.parse(text, "small.m")
