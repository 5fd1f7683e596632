import numpy as np
import pytest
from pypower import api

from gtime.grid import matpower, powerflow
from gtime.grid.network import Branch, Bus, Network, NetworkError, Participant
from tests.support.meshes import as_matpower

SOURCE = Participant("grid", "a", None, None)
BUSES = [Bus("a", "slack"), Bus("b")]
LINE = Branch("ab", "a", "b", 0.1, 0.0)


def solve(buses, lines, loads, base_mva=1.0, generators=(SOURCE,)):
    network = Network(base_mva, buses, lines)
    return powerflow.solve(network, network.connect(generators, loads))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["case24_ieee_rts", "case30", "case118", "case300"])
def test_agrees_with_pypower(name):
    case = getattr(api, name)()
    theirs, converged = api.runpf(case, api.ppoption(VERBOSE=0, OUT_ALL=0, PF_TOL=1e-11))
    ours = matpower.parse(as_matpower(case), name)
    point = ours.operating_point()
    voltage = theirs["bus"][:, 7] * np.exp(1j * np.radians(theirs["bus"][:, 8]))
    assert converged
    assert point.voltage == pytest.approx(voltage, abs=1e-9)
    for flow, column in zip(point.flows, (13, 15), strict=True):
        expected = theirs["branch"][:, column] + 1j * theirs["branch"][:, column + 1]
        assert flow * 100 == pytest.approx(expected, abs=1e-6)
    cold = powerflow.solve(ours.network, ours.participants)
    assert abs(cold.voltage) == pytest.approx(abs(voltage), abs=1e-9)


def test_a_resistive_line_drops_what_the_quadratic_gives():
    point = solve(BUSES, [LINE], [Participant("house", "b", 2.4, 0)])
    assert point.voltage[1] == pytest.approx(0.6)


@pytest.mark.parametrize("base_mva", [0.1, 100])
def test_a_long_feeder_behind_a_dyn_transformer_converges(base_mva):
    ohm = base_mva / 0.4**2
    buses = [Bus("a", "slack"), *(Bus(str(n)) for n in range(201))]
    lines = [Branch("dyn", "a", "0", 0.004 * ohm, 0.016 * ohm, shift_deg=150)]
    lines += [Branch(f"to {n + 1}", str(n), str(n + 1), 1e-3 * ohm, 2e-4 * ohm) for n in range(200)]
    loads = [Participant(f"house {n}", str(n), 5e-4, 1e-4) for n in range(1, 201)]
    voltage = solve(buses, lines, loads, base_mva).voltage
    assert np.all(np.diff(abs(voltage)) < 0)
    assert abs(voltage[-1]) == pytest.approx(0.925, abs=0.005)
    assert np.angle(voltage[-1], deg=True) == pytest.approx(-150, abs=1)


def test_an_island_without_power_is_dead():
    point = solve([*BUSES, Bus("c", bs_mvar=1)], [LINE], [Participant("house", "b", 1, 0)])
    assert point.voltage[2] == 0


@pytest.mark.parametrize(
    ("buses", "lines", "p_mw", "message"),
    [
        (BUSES, [LINE], 2.6, "does not converge: bus 'b'"),
        (BUSES, [], 1, "bus 'b' has power but no path"),
        ([*BUSES, Bus("b")], [LINE], 1, "bus 'b' appears twice"),
        ([*BUSES, Bus("c", "slack")], [LINE], 1, "bus 'c' is a slack bus"),
        (BUSES, [Branch("x", "a", "z", 1, 1)], 1, "Line 'x' is on bus 'z'"),
        (BUSES, [Branch("x", "a", "a", 1, 1)], 1, "Line 'x' starts and ends"),
        (BUSES, [Branch("x", "a", "b", 0, 0)], 1, "Line 'x' has no impedance"),
        (BUSES, [Branch("x", "a", "b", np.nan, 1)], 1, "Line 'x' has the value nan"),
        (BUSES, [Branch("x", "a", "b", 0, 1), Branch("y", "a", "b", 0, -1)], 1, "bus 'b'"),
    ],
)
def test_a_faulty_network_is_refused_by_name(buses, lines, p_mw, message):
    with pytest.raises(NetworkError, match=message):
        solve(buses, lines, [Participant("house", "b", p_mw, 0)])
