"""Authorisation, limits, schedules, solar and sessions, with the faults met in the field."""

import pytest

from gtime.records import downlink
from gtime.records.record import Event, Kind
from hil_tests.bench import CLOSED, HIGH, LOW, OPEN, PWM


def take(bench, energy_wh):
    """Charge flat out until the battery has gained this much."""
    goal_wh = bench.report["stored_wh"] + energy_wh
    bench.until(lambda: bench.report["stored_wh"] >= goal_wh, energy_wh)


def leave(bench):
    count = len(bench.sessions())
    bench.set(vehicle="A")
    bench.until(lambda: len(bench.sessions()) > count, 90)


def register_rise(bench):
    registers = [record.import_mwh for record in bench.backend.records if record.point == "car"]
    assert registers == sorted(registers)
    return registers[-1] - registers[0]


def each_way_of_measuring(**settings):
    return [
        pytest.param(name, marks=pytest.mark.virtual(metering_chip=name == "chip", **settings))
        for name in ("converter", "chip")
    ]


def offered_ma(bench):
    return 6 * bench.now.duty if bench.now.pilot == PWM else 0


@pytest.mark.virtual(authorisation="command")
def test_an_authorisation_covers_one_plug_in(bench):
    bench.set(vehicle="auto")
    bench.expect("B1", HIGH, OPEN, "not authorised")
    bench.command("start", None, "flat 2")
    bench.expect("C2", PWM, CLOSED)
    bench.set(vehicle="A")
    bench.wait(0.03)  # Too short for the main loop to see
    bench.set(vehicle="C")
    bench.wait(8)
    bench.expect("C1", HIGH, OPEN, "not authorised")
    assert (bench.closings(), bench.sessions()[0][2]) == (1, "flat 2")


@pytest.mark.virtual(authorisation="command")
@pytest.mark.parametrize(("wait_s", "state"), [(500, "B2"), (700, "B1")])
def test_an_authorisation_waits_ten_minutes_for_its_vehicle(bench, wait_s, state):
    bench.command("start", None, "")
    bench.set(tick_ms=20)
    bench.wait(wait_s)
    bench.set(vehicle="B")
    bench.wait(3)
    assert bench.state[0] == state


def test_replayed_withheld_and_forged_commands_do_nothing(bench):
    bench.charge()
    earlier = len(bench.events(Event.COMMAND_ANSWERED))
    start = bench.command("start", None, "")
    overtaken = bench.message("start", None, "", valid_s=600)
    bench.command("stop")
    bench.command("start", None, "", valid_s=-1, outcome="expired")
    bench.command("limit", 80_001, None, outcome="the current is out of range")
    bench.command("limit", outcome="unknown command")
    bench.command("schedule", [7], outcome="unknown command")
    forged = downlink.command(bytes(32), 2**62, 2**32, "start", [None, ""])
    for _ in range(2):
        for message in (start, overtaken, forged):
            bench.backend.send(message)
        bench.wait(8)
        bench.expect("B1", HIGH, OPEN, "stopped")
        bench.power_cycle()
        bench.tell_time()
    assert (bench.closings(), len(bench.events(Event.COMMAND_ANSWERED))) == (1, earlier + 6)


def test_a_check_is_answered_once_and_overtakes_no_order(bench):
    bench.charge()
    bench.wait(3)
    stop = bench.message("stop")
    check = bench.command("check")
    bench.backend.send(check)
    bench.backend.send(stop)
    bench.expect("B1", HIGH, OPEN, "stopped")
    *_, (_, _, report), stopped = bench.events(Event.COMMAND_ANSWERED)
    assert stopped[1:] == ["done"]
    ((voltage_mv, current_ma, power_mw, _, quality),) = dict(report)["car"]
    assert [voltage_mv, current_ma, power_mw] == pytest.approx([230e3, 31_900, 7_337e3], rel=0.01)
    assert quality == 0


def test_a_schedule_runs_offline(bench):
    now_s = bench.unix_ms() // 1000
    bench.command("schedule", [[now_s + 15, 10_000], [now_s + 30, 16_000], [now_s + 45, 0]])
    bench.backend.reachable = False
    bench.set(vehicle="auto")
    offers = []
    for pause_s in (8, 15, 15, 15):
        bench.wait(pause_s)
        offers.append(offered_ma(bench))
    assert offers == pytest.approx([0, 10_000, 16_000, 0], abs=150)
    bench.backend.reachable = True
    bench.expect("B1", HIGH, OPEN, "schedule", within_s=90)
    bench.command("start", "immediate", "")
    bench.expect("C2", PWM, CLOSED, within_s=400)


@pytest.mark.virtual(safe_current_ma=8_000)
def test_without_the_time_a_schedule_gives_way_to_the_safe_current(bench):
    bench.command("schedule", [[bench.unix_ms() // 1000, 32_000]])
    bench.power_cycle(vehicle="auto")
    bench.expect("C2", PWM, CLOSED, "schedule is stale")
    assert offered_ma(bench) == 7_998
    bench.tell_time()
    bench.until(lambda: offered_ma(bench) > 31_000)


@pytest.mark.virtual(supply_limit_ma=25_000)
def test_the_supply_is_shared_with_the_house(bench):
    bench.charge(house_ma=5_000)
    bench.wait(10)
    assert offered_ma(bench) == pytest.approx(20_000, abs=100)
    bench.set(house_ma=15_000)
    bench.wait(1.5)
    assert offered_ma(bench) == pytest.approx(10_000, abs=100)
    bench.set(house_ma=21_000)
    bench.expect("B1", HIGH, OPEN, "supply")


@pytest.mark.parametrize("sensing", each_way_of_measuring(supply_limit_ma=25_000))
def test_export_is_no_load_on_the_fuse_and_the_offer_falls_when_the_sun_goes(bench, sensing):
    bench.set(house_ma=-20_000)
    bench.wait(2)
    bench.charge()
    bench.wait(10)
    assert offered_ma(bench) == pytest.approx(25_000, abs=200)
    changed_ms = bench.set(house_ma=15_000)
    bench.wait(5)
    assert bench.first(changed_ms, lambda row: 6 * row.duty <= 10_200) <= 2_000


@pytest.mark.parametrize("sensing", each_way_of_measuring(min_pause_s=0))
def test_without_its_voltage_a_charge_pauses_and_says_why(bench, sensing):
    bench.charge(wants_ma=16_000)
    bench.wait(3)
    lost_ms = bench.set(mains_v=0)
    bench.expect("B1", HIGH, OPEN, "no voltage")
    assert bench.first(lost_ms, lambda row: not row.closed) <= 10_000
    bench.set(mains_v=230)
    bench.expect("C2", PWM, CLOSED)


def test_charging_follows_the_solar_surplus(bench):
    bench.command("start", "solar", "")
    bench.set(vehicle="auto", house_ma=-3_000)
    bench.expect("B1", HIGH, OPEN, "solar")
    for surplus_ma in (12_000, 20_000, 8_000):
        bench.set(house_ma=-surplus_ma)
        bench.wait(12)
        assert bench.now.current_ma == pytest.approx(surplus_ma, abs=250)


@pytest.mark.virtual(mode="solar")
@pytest.mark.parametrize(("swing_ma", "most"), [((5_500, 6_500), 1), ((0, 9_000), 6)])
def test_a_swinging_surplus_does_not_make_the_contactor_chatter(bench, swing_ma, most):
    bench.charge(house_ma=-8_000, tick_ms=20)
    for step in range(360):
        bench.set(house_ma=-swing_ma[step % 2])
        bench.wait(10)
    assert 1 <= bench.closings() <= most


def test_a_swinging_limit_does_not_either_and_stopping_is_not_held_up(bench):
    bench.charge()
    for step in range(8):
        bench.command("limit", (5_500, 6_500)[step % 2], None)
        bench.wait(0.2)
        assert bench.now.pilot == HIGH
        bench.wait(5)
    assert (bench.closings(), bench.state[1]) == (1, "minimum pause")


def test_a_sleeping_car_is_woken(bench):
    bench.set(vehicle="auto", asleep=True)
    bench.expect("C2", PWM, CLOSED, within_s=40)
    leave(bench)
    assert len(bench.sessions()) == 1


def test_a_car_that_stays_in_b_is_woken_once_and_reported(bench):
    bench.set(vehicle="B")
    bench.expect("B2", PWM, OPEN, "not asking", within_s=70)
    bench.wait(70)
    assert (sum(row.pilot == LOW for row in bench.trace), bench.now.pilot) == (1, PWM)


@pytest.mark.parametrize(
    ("follows_in_ms", "state"), [(5_000, "C2"), (6_000, "C2"), (60_000, "fault")]
)
def test_a_lower_limit_trips_only_a_car_that_does_not_follow(bench, follows_in_ms, state):
    bench.charge()
    bench.wait(3)
    bench.set(follows_in_ms=follows_in_ms)
    bench.command("limit", 10_000, None)
    bench.wait(12)
    assert bench.state[0] == state


def test_mains_returns_with_the_car_already_asking(bench):
    bench.set(vehicle="C")
    bench.expect("C2", PWM, CLOSED)
    bench.power_cycle(until_heard=False)
    assert not bench.now.closed
    bench.until(lambda: bench.now.closed, 30)
    assert "fault" not in [state for state, _, _ in bench.events(Event.CHARGER_STATE)]


@pytest.mark.virtual(house_point=None, supply_limit_ma=25_000, safe_current_ma=6_000)
def test_a_stale_house_load_drops_to_the_safe_current(bench):
    bench.set(vehicle="auto")
    bench.expect("C2", PWM, CLOSED, "house load is stale")
    message = bench.house_load(5_000)
    bench.until(lambda: offered_ma(bench) == 19_998)
    for _ in range(31):
        bench.backend.send(message)
        bench.wait(1)
    assert (offered_ma(bench), bench.state[1]) == (6_000, "house load is stale")
    bench.house_load(22_000)
    bench.wait(400)
    assert offered_ma(bench) == 0  # Going stale raises nothing, not even to the safe current.


def test_a_limit_with_an_age_expires_to_a_pause(bench):
    bench.command("limit", 16_000, 10)
    bench.charge()
    bench.expect("B1", HIGH, OPEN, "limit is stale", within_s=15)


@pytest.mark.parametrize("sensing", each_way_of_measuring())
def test_a_dead_converter_stops_the_charge(bench, sensing):
    bench.charge()
    bench.set(converter=False)
    bench.expect("B1", HIGH, OPEN, "no measurement")


@pytest.mark.virtual
@pytest.mark.parametrize(("vehicle", "reason"), [("auto", "unplugged"), ("A", "power loss")])
def test_a_charge_keeps_its_energy_through_a_power_cut(bench, vehicle, reason):
    bench.charge(cable_ohm=100, tick_ms=20)
    take(bench, 7_000)
    published = register_rise(bench)
    bench.power_cycle(vehicle=vehicle)
    bench.wait(10)
    if vehicle != "A":
        leave(bench)
    ((energy_mwh, ended, _),) = bench.sessions()
    assert (energy_mwh, ended) == (register_rise(bench), reason)
    five_minutes_mwh = 63 * 230 * 1000 // 12
    assert (
        max(published, 7_000_000 - five_minutes_mwh)
        <= energy_mwh
        <= 1000 * bench.report["stored_wh"]
    )


@pytest.mark.virtual
def test_a_charge_lasts_from_plug_in_to_unplug_whatever_pauses_lie_between(bench):
    for energy_wh in (12_000, 8_000):
        bench.command("stop")
        bench.set(vehicle="auto", cable_ohm=100, tick_ms=20)
        for _ in range(2):
            bench.wait(20)
            bench.command("start", None, "")
            take(bench, energy_wh // 2)
            bench.command("stop")
        leave(bench)
    energies = [energy_mwh for energy_mwh, _, _ in bench.sessions()]
    assert energies == pytest.approx([12_000_000, 8_000_000], rel=0.005)
    assert sum(energies) == register_rise(bench)


def test_sessions_add_up_through_power_cuts_and_outages(bench):
    for visit in range(4):
        bench.backend.reachable = visit % 2 == 0
        bench.set(vehicle="auto")
        bench.wait(12)
        if visit >= 2:
            bench.power_cycle()
            bench.wait(12)
        bench.set(vehicle="A")
        bench.wait(1)
    bench.backend.reachable = True
    bench.until(lambda: len(bench.sessions()) == 4, 99)
    assert sum(energy_mwh for energy_mwh, _, _ in bench.sessions()) == register_rise(bench) > 50_000


@pytest.mark.virtual(interval_s=1, board={"journal_sectors": 12})
def test_with_a_full_journal_the_charge_is_ended_properly_and_no_other_begins(bench):
    bench.charge()
    bench.backend.reachable = False
    bench.wait(120)
    for vehicle in ("A", "auto"):
        bench.set(vehicle=vehicle)
        bench.wait(10)
    assert bench.now.pilot == HIGH
    bench.backend.reachable = True
    bench.until(lambda: bench.sessions() and bench.now.closed, 99)
    assert bench.sessions()[0][0] == pytest.approx(7_337_000 * 120 / 3600, rel=0.1)
    bench.until(lambda: bench.events(Event.OCMF_SIGNED), 99)
    order = [r.event or r.kind for r in bench.backend.records]
    assert order[order.index(Event.OCMF_SIGNED) - 1] == Kind.SESSION


def test_a_battery_tapers_off_and_ends_the_charge_itself(bench):
    bench.charge(battery_wh=40, follows_in_ms=0)
    bench.expect("B2", PWM, OPEN, within_s=60)
    leave(bench)
    assert bench.sessions()[0][0] == pytest.approx(40_000, rel=0.01)


@pytest.mark.virtual(listen_only=True, house_point=None, rating_ma=None)
def test_listening_logs_and_meters_another_charger_and_drives_nothing(bench):
    for duty, vehicle in ((10_000, "B"), (500, "B"), (2_666, "C"), (0, "B"), (10_000, "A")):
        bench.set(other_duty=duty, vehicle=vehicle)
        bench.wait(10)
    states = [(state, offer_ma) for state, _, offer_ma in bench.events(Event.CHARGER_STATE)]
    assert states == [("A", 0), ("B1", 0), ("B2", None), ("C2", 15_996), ("F", 0), ("A", 0)]
    assert bench.sessions()[0][0] == pytest.approx(15_900 * 230 * 9 / 3600, rel=0.01)
    assert not any(row.coil or row.locked for row in bench.trace)


@pytest.mark.virtual(interval_s=2)
@pytest.mark.parametrize("hz", [47, 50, 60, 63])
def test_accuracy_sweep(bench, hz):
    for volts in (110, 253):
        for amperes in (2, 6, 16, -32, 80):
            bench.set(mains_hz=hz, mains_v=volts, house_ma=1000 * amperes)
            bench.wait(5)
            readings = [
                r for r in bench.backend.records if r.kind == Kind.READING and r.point == "house"
            ]
            detail = readings[-1].detail
            measured = [detail[1][0], detail[2][0], detail[3], detail[5]]
            expected = [1000 * value for value in (volts, abs(amperes), volts * amperes, hz)]
            assert measured == pytest.approx(expected, rel=0.002)
