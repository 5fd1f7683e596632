from rig import START_S, Rig, amperes, near, volts

from core import clock, record
from core.record import TIME

FEBRUARY_2036 = 2_085_978_496


def times(rig):
    return [reading[TIME] for reading in rig.readings()]


def test_uptime_runs_on_through_any_number_of_wraps():
    ticks = (1 << 30) - 500
    subject = clock.Clock(ticks, 0)
    subject.advance(500)
    assert subject.uptime_ms == 1000
    for hour in range(1, 2000):
        subject.advance((500 + hour * 3_600_000) % (1 << 30))
    assert subject.uptime_ms == 1000 + 1999 * 3_600_000


def test_pings_go_on_across_the_wrap():
    rig = Rig(interval_s=3600)  # Its ticks start 500 ms short of the wrap.
    rig.broker.reachable = True
    rig.run(200, 500)
    assert rig.broker.pings >= 5
    assert len(rig.broker.links) == 1


def test_both_epochs_give_unix_time():
    assert clock.unix_seconds(START_S - 946_684_800, 2000) == START_S
    assert clock.unix_seconds(START_S, 1970) == START_S


def test_an_answer_in_the_wrong_epoch_is_not_believed():
    rig = Rig()
    rig.sync(START_S - 946_684_800)
    assert all(state == clock.UNKNOWN for _, state in times(rig))


def test_readings_fall_on_the_clock():
    rig = Rig(interval_s=900)
    rig.sync(START_S + 123)
    rig.run(1800, 700)
    assert times(rig)[1:] == [[START_S + seconds, clock.SYNCED] for seconds in (123, 900, 1800)]


def test_a_stray_answer_changes_nothing_however_often_it_comes():
    rig = Rig()
    rig.sync()
    for _ in range(30):
        rig.tell_time(FEBRUARY_2036)
        rig.run(1)
    assert times(rig)[1:] == [[START_S + 10 * n, clock.SYNCED] for n in range(4)]


def test_a_stray_first_answer_is_not_believed():
    rig = Rig()
    rig.tell_time(FEBRUARY_2036)
    rig.run(5)
    rig.sync()
    assert [time for time, state in times(rig) if state == clock.SYNCED] == [START_S]


def test_steps_either_way_lose_and_repeat_no_energy():
    rig = Rig()
    rig.board.play(volts(), amperes(10))
    for unix_s in (START_S, FEBRUARY_2036, START_S + 60):
        rig.sync(unix_s)
        rig.run(25)
    assert times(rig)[-2:] == [[START_S + 70, clock.SYNCED], [START_S + 80, clock.SYNCED]]
    sequences = [fields[record.SEQUENCE] for fields in rig.records()]
    assert sequences == list(range(len(sequences)))
    near(rig.registers()[0], 2_300_000 * 90 / 3600, 0.012)


def test_a_small_step_back_does_not_repeat_a_boundary():
    rig = Rig()
    rig.sync()
    rig.run(10.5)
    rig.tell_time(START_S + 9)
    rig.run(11)
    assert [time for time, _ in times(rig)[1:]] == [START_S, START_S + 10, START_S + 20]


def test_metering_starts_at_once_and_claims_no_date():
    rig = Rig(interval_s=60)
    rig.board.play(volts(), amperes(10))
    rig.sync()
    rig.run(60, 1000)
    before = len(times(rig))
    rig.boot()
    rig.run(600, 1000)
    assert times(rig)[before:] == [[START_S + 60 * n, clock.UNKNOWN] for n in range(1, 12)]
    near(rig.registers()[0], 2_300_000 * 665 / 3600)
    rig.sync(START_S + 7_201)
    assert times(rig)[-1] == [START_S + 7_201, clock.SYNCED]


def test_the_clock_holds_over_without_a_time_server():
    rig = Rig(interval_s=3600)
    rig.sync()
    rig.run(8 * 3600, 60_000)
    assert [times(rig)[n][1] for n in (2, -1)] == [clock.SYNCED, clock.HOLDING_OVER]
