"""One scenario for each row of the transition table in docs/charger.md."""

import pytest

from hil_tests.bench import CLOSED, HIGH, LOW, OPEN, PWM

VENTILATED = pytest.mark.virtual(ventilated=True)


def hold(bench, vehicle):
    bench.command("limit", 0, None)
    bench.set(vehicle=vehicle)
    bench.expect(vehicle + "1", HIGH, OPEN)


def offer(bench):
    bench.set(vehicle="B")
    bench.expect("B2", PWM, OPEN)


def charge(bench, letter="C"):
    offer(bench)
    bench.set(vehicle=letter)
    bench.expect(letter + "2", PWM, CLOSED)


def wind_down(bench):
    charge(bench)
    bench.command("limit", 5_999, None)
    bench.expect("C1", HIGH, CLOSED)


def assert_opens_in_time(bench, **change):
    changed_ms = bench.set(**change)
    bench.wait(0.3)
    assert bench.first(changed_ms, lambda row: not row.coil) <= 50
    assert bench.first(changed_ms, lambda row: not row.closed) <= 100


def press_reset(bench):
    for pressed in (True, False):
        bench.set(reset=pressed)
        bench.wait(0.2)


STARTS = {
    "A": lambda bench: None,
    "B1": lambda bench: hold(bench, "B"),
    "B2": offer,
    "C1": wind_down,
    "C2": charge,
}


def test_a_reads_b(bench):
    hold(bench, "B")
    assert bench.now.locked


def test_a_reads_c(bench):
    hold(bench, "C")
    assert bench.closings() == 0


def test_b1_allowed(bench):
    hold(bench, "B")
    bench.command("limit", 16_000, None)
    bench.expect("B2", PWM, OPEN)
    assert bench.now.duty == pytest.approx(2666, abs=20)


def test_b1_reads_c(bench):
    hold(bench, "B")
    bench.set(vehicle="C")
    bench.expect("C1", HIGH, OPEN)
    bench.wait(4)
    assert bench.closings() == 0


def test_b2_no_longer_allowed(bench):
    offer(bench)
    bench.command("stop")
    bench.expect("B1", HIGH, OPEN, "stopped")


@pytest.mark.parametrize("letter", ["C", pytest.param("D", marks=VENTILATED)])
def test_b2_reads_c_with_a_good_diode(bench, letter):
    charge(bench, letter)
    asked_ms = bench.first(0, lambda row: 0 < row.high_mv < 7_000)
    assert bench.first(asked_ms, lambda row: row.closed) <= 3_000


def test_b2_for_30_s_wakes_the_vehicle(bench):
    offer(bench)
    bench.expect("wake-up", LOW, OPEN, within_s=31)
    bench.expect("B2", PWM, OPEN)
    offered_ms = bench.first(0, lambda row: row.pilot == PWM)
    low_ms = bench.first(offered_ms, lambda row: row.pilot == LOW)
    high_ms = bench.first(offered_ms + low_ms, lambda row: row.pilot == HIGH)
    again_ms = bench.first(offered_ms + low_ms + high_ms, lambda row: row.pilot == PWM)
    assert [low_ms, high_ms, again_ms] == pytest.approx([30_000, 4_000, 750], abs=30)


def test_c2_budget_changes(bench):
    charge(bench)
    bench.command("limit", 6_000, None)
    bench.until(lambda: bench.now.duty < 1020, 0.2)
    lowered_ms = bench.first(0, lambda row: 0 < row.duty < 1020)
    bench.command("limit", 20_000, None)
    bench.until(lambda: bench.now.duty > 3300)
    assert bench.first(lowered_ms, lambda row: row.duty > 3300) >= 4_990
    assert (bench.closings(), bench.now.closed) == (1, CLOSED)


@pytest.mark.parametrize("letter", ["C", pytest.param("D", marks=VENTILATED)])
def test_c2_reads_b(bench, letter):
    charge(bench, letter)
    assert_opens_in_time(bench, vehicle="B")
    bench.expect("B2", PWM, OPEN)


def test_c2_no_longer_allowed_and_c1_timer_ends(bench):
    wind_down(bench)
    bench.expect("C1", HIGH, OPEN)
    ended_ms = bench.first(0, lambda row: row.closed and row.pilot == HIGH)
    assert bench.first(ended_ms, lambda row: not row.coil) == pytest.approx(6_000, abs=30)


def test_c1_reads_b(bench):
    wind_down(bench)
    assert_opens_in_time(bench, vehicle="B")
    bench.expect("B1", HIGH, OPEN)


def test_c1_allowed_cancels_the_timer(bench):
    charge(bench)
    bench.command("stop")
    bench.command("start", None, "")
    bench.wait(8)
    bench.expect("C2", PWM, CLOSED)
    ended_ms = bench.first(0, lambda row: row.closed and row.pilot == HIGH)
    assert bench.first(ended_ms, lambda row: row.pilot == PWM) >= 2_990
    assert bench.closings() == 1


@pytest.mark.parametrize("start", ["B1", "B2", "C1", "C2"])
def test_reads_d_without_ventilation(bench, start):
    STARTS[start](bench)
    bench.set(vehicle="D")
    bench.expect("fault", HIGH, OPEN, "needs ventilation", within_s=1)


@pytest.mark.parametrize("start", ["B1", "B2", "C1", "C2"])
def test_reads_a(bench, start):
    STARTS[start](bench)
    assert_opens_in_time(bench, vehicle="A")
    bench.expect("A", HIGH, OPEN)
    assert not bench.now.locked
    assert all(row.locked for row in bench.trace if row.closed)


@pytest.mark.parametrize("start", STARTS)
def test_reads_e(bench, start):
    STARTS[start](bench)
    assert_opens_in_time(bench, vehicle="E")
    bench.expect("E", HIGH, OPEN)


@pytest.mark.parametrize(("letter", "state"), [("A", "A"), ("B", "B1"), ("C", "C1")])
def test_e_recovers(bench, letter, state):
    hold(bench, "B")
    bench.set(vehicle="E")
    bench.expect("E", HIGH, OPEN)
    bench.set(vehicle=letter)
    bench.expect(state, HIGH, OPEN)


@pytest.mark.parametrize("start", ["B2", "C2"])
def test_diode_check_fails_and_the_fault_ends_at_a(bench, start):
    STARTS[start](bench)
    assert_opens_in_time(bench, diode=False)
    bench.set(diode=True)
    bench.wait(4)
    bench.expect("fault", HIGH, OPEN, "diode")
    bench.set(vehicle="A")
    bench.expect("A", HIGH, OPEN)


def test_a_plain_resistance_never_gets_power(bench):
    bench.set(vehicle="C", diode=False)
    bench.expect("fault", HIGH, OPEN, "diode")
    assert bench.closings() == 0


def test_c2_overcurrent(bench):
    bench.charge()
    bench.wait(2)
    bench.set(follows_in_ms=10**6)
    bench.command("limit", 28_000, None)  # 31.9 A is over 1.1 times 28.5.
    bench.expect("fault", HIGH, OPEN, "overcurrent")


@pytest.mark.parametrize("start", STARTS)
def test_a_residual_current_latches_until_a_person_resets_it(bench, start):
    STARTS[start](bench)
    assert_opens_in_time(bench, leak=True)
    press_reset(bench)
    bench.power_cycle(leak=False, vehicle="A")
    bench.wait(6)
    bench.expect("latched fault", LOW, OPEN, "residual current", within_s=60)
    press_reset(bench)
    bench.expect("A", HIGH, OPEN)


def test_a_welded_contactor_latches_and_keeps_the_socket_locked(bench):
    charge(bench)
    bench.set(welded=True, vehicle="B")
    bench.expect("latched fault", LOW, CLOSED, "welded contactor")
    press_reset(bench)
    bench.wait(6)
    assert (bench.now.pilot, bench.now.locked, bench.now.coil) == (LOW, True, False)
    bench.set(welded=False)
    bench.wait(0.2)
    press_reset(bench)
    bench.expect("B2", PWM, OPEN)


@pytest.mark.parametrize("start", STARTS)
def test_out_of_service_and_back(bench, start):
    STARTS[start](bench)
    bench.command("service", False)
    bench.expect("F", LOW, OPEN, within_s=1)
    bench.wait(5.1)
    assert not bench.now.locked
    bench.set(vehicle="A")
    bench.command("service", True)
    bench.expect("A", HIGH, OPEN)


def test_a_failed_self_test_blocks_charging(bench):
    bench.set(sensor_dead=True, vehicle="C")
    bench.expect("fault", HIGH, OPEN, "residual-current self-test")
    assert all(row.pilot == HIGH for row in bench.trace)


def test_a_contactor_that_does_not_close_is_a_fault(bench):
    bench.set(jammed=True, vehicle="auto")
    bench.expect("fault", HIGH, OPEN, "contactor did not close")


@pytest.mark.parametrize(("ohm", "duty"), [(1500, 2166), (680, 3333), (220, 5333), (100, 8920)])
def test_the_cable_caps_the_offer_and_is_watched_while_charging(bench, ohm, duty):
    bench.charge(cable_ohm=ohm)
    assert bench.now.duty == pytest.approx(duty, abs=20)
    bench.set(cable_ohm=10**6)
    bench.expect("B1", HIGH, OPEN, "no valid cable")


@pytest.mark.virtual(cable_ma=20_000, rating_ma=16_000)
def test_a_fixed_cable_needs_no_resistor_or_lock(bench):
    bench.charge(cable_ohm=10**6)
    assert (bench.now.duty, bench.now.locked) == (2666, False)


@pytest.mark.virtual
@pytest.mark.parametrize(("ohm", "state"), [(1870, "B2"), (4610, "B2"), (612, "C2"), (1254, "C2")])
def test_vehicles_at_the_edges_of_the_tolerance(bench, ohm, state):
    bench.set(vehicle="C", vehicle_ohm=ohm)
    bench.expect(state, PWM, state == "C2")


@pytest.mark.virtual
def test_a_glitch_does_not_open_the_contactor(bench):
    charge(bench)
    for letter in "ABDE":
        bench.set(vehicle=letter)
        bench.wait(0.005)
        bench.set(vehicle="C")
        bench.wait(0.5)
    assert (bench.closings(), bench.now.closed) == (1, CLOSED)
