import random
from array import array

import micropython
from rig import Board, Rig, amperes, near, phase, raises, volts

from core import record
from core.record import DETAIL, ENERGY, POINT, QUALITY
from core.settings import Section, SettingsError
from meter import _kernel_plain
from meter.point import (
    APPARENT_MVA,
    CURRENT_MA,
    FREQUENCY_MHZ,
    OBSERVED_PERMILLE,
    POWER_MW,
    VOLTAGE_MV,
)
from meter.power import Phase
from meter.sampler import Kernel, Sampler

WH_IN_10_S = 10 / 3600


def power_factor(reading):
    return reading[DETAIL][POWER_MW] / reading[DETAIL][APPARENT_MVA]


def test_one_second_readings_hold_from_47_to_63_hz():
    for hz in range(47, 64, 2):
        for lag_deg, factor in ((0, 1), (60, 0.5), (-90, 0)):
            rig = Rig(interval_s=1)
            current = amperes(10, lag_deg=lag_deg, hz=hz, frames=4000)
            rig.board.play(volts(hz=hz, frames=4000), current)
            rig.run(3)
            for reading in rig.readings()[1:]:
                detail = reading[DETAIL]
                near(detail[VOLTAGE_MV][0], 230_000)
                near(detail[CURRENT_MA][0], 10_000)
                near(detail[FREQUENCY_MHZ], hz * 1000, 0.001)
                assert abs(detail[POWER_MW] - 2_300_000 * factor) <= 4_600, (hz, detail)


def test_the_boards_skew_is_corrected_for_any_order_of_channels_and_frequency():
    for hz in (50, 60):
        skew_deg = 360 * hz * 80e-6
        for voltage, current in ((0, 1), (3, 0), (1, 3)):
            for lag_deg in (60, -60):
                rig = Rig([phase(voltage, current)], channels=4)
                rig.role._metering._sampler.skew_ns = 80_000
                channels = [amperes(0)] * 4
                channels[voltage] = volts(hz=hz, lag_deg=-voltage * skew_deg)
                channels[current] = amperes(10, hz=hz, lag_deg=lag_deg - current * skew_deg)
                near(rig.measure(*channels)[DETAIL][POWER_MW], 1_150_000)


def test_a_calibration_that_holds_the_skew_does_not_get_it_twice():
    rig = Rig([phase(phase_deg=-2.25, phase_deg_has_skew=True)])
    rig.role._metering._sampler.skew_ns = 125_000
    near(rig.measure(volts(), amperes(10, lag_deg=57.75))[DETAIL][POWER_MW], 1_150_000)


def test_nor_does_one_that_holds_another_skew_than_the_board_has_now():
    rig = Rig([phase(phase_deg=-2.7, phase_deg_skew_ns=125_000)])
    rig.role._metering._sampler.skew_ns = 100_000
    reading = rig.measure(volts(hz=60), amperes(10, hz=60, lag_deg=60 - 2.16))
    near(reading[DETAIL][POWER_MW], 1_150_000)


def test_one_voltage_may_stand_for_three_and_is_then_an_assumption():
    rig = Rig([phase(0, at + 1, voltage_lag_deg=120 * at) for at in range(3)], channels=4)
    reading = rig.measure(volts(), *(amperes(10, lag_deg=60 + 120 * at) for at in range(3)))
    near(reading[DETAIL][POWER_MW], 3_450_000)
    assert reading[QUALITY] == record.VOLTAGE_ASSUMED


def test_phases_may_be_counted_apart():
    points = [{"name": "office", "phases": [phase(0, 1), phase(0, 2)], "net_phases": False}]
    reading = Rig(channels=3, points=points).measure(volts(), amperes(10), amperes(5, lag_deg=180))
    near(reading[ENERGY][0], 2 * reading[ENERGY][1])
    near(reading[ENERGY][0], 2_300_000 * WH_IN_10_S, 0.01)


def test_noise_is_no_current_and_books_no_energy():
    rig = Rig(interval_s=60)
    reading = rig.measure(volts(frames=4000), amperes(0, frames=4000, noise=7))
    assert reading[DETAIL][CURRENT_MA] == [0]
    assert reading[DETAIL][POWER_MW] == 0
    assert reading[ENERGY] == [0, 0]
    assert rig.role._metering.points[0]._carried == [0, 0]  # So a day adds nothing either.


def test_the_floor_is_not_subtracted_from_a_real_load():
    reading = Rig([phase(noise_floor_ma=400)]).measure(volts(), amperes(10, noise=7))
    near(reading[DETAIL][CURRENT_MA][0], 10_000)
    near(reading[DETAIL][POWER_MW], 2_300_000)


def test_noise_books_nothing_at_an_assumed_voltage_either():
    clamp = {"current_channel": 0, "current_span_ma": 100_000, "assumed_voltage_mv": 230_000}
    assert Rig([clamp], channels=1).measure(amperes(0, noise=7))[ENERGY] == [0, 0]


def test_a_two_way_point_counts_each_way_apart():
    rig = Rig()
    rig.measure(volts(), amperes(10))
    reading = rig.measure(volts(), amperes(-5))
    near(reading[ENERGY][0], 2_300_000 * WH_IN_10_S, 0.005)
    near(reading[ENERGY][1], 1_150_000 * WH_IN_10_S, 0.01)
    near(power_factor(reading), -1, 0.01)
    assert (reading[QUALITY], rig.events()) == (0, [])


def test_polarity_is_a_setting():
    reading = Rig([phase(reversed=True)]).measure(volts(), amperes(-8.7))
    near(reading[DETAIL][POWER_MW], 2_001_000)
    assert reading[ENERGY][1] == 0


def test_a_one_way_point_reports_the_reversed_phase_once_and_keeps_the_sign():
    for flow, sign in (("import", 1), ("export", -1)):
        point = {"name": "office", "flow": flow, "phases": [phase(0, 1), phase(0, 2)]}
        rig = Rig(channels=3, points=[point], interval_s=30)
        reading = rig.measure(volts(), amperes(10 * sign), amperes(-4 * sign))
        assert rig.events() == [[record.CLAMP_REVERSED, 2]]
        assert reading[QUALITY] == record.SENSOR_FAULT
        near(reading[DETAIL][POWER_MW], sign * 1_380_000)


def test_the_first_reading_is_right_whatever_the_bias():
    for zero in (1500, 2540):
        for start_deg in (0, 100, 200):
            voltage = volts(lag_deg=start_deg, zero=zero)
            idle = Rig(interval_s=1).measure(voltage, amperes(0, zero=zero))
            assert idle[DETAIL][CURRENT_MA] == [0]
            loaded = Rig(interval_s=1).measure(voltage, amperes(10, lag_deg=start_deg, zero=zero))
            near(loaded[DETAIL][POWER_MW], 2_300_000)


def test_phase_is_corrected_in_degrees_of_either_sign_at_any_frequency():
    for hz in (50, 60):
        for error_deg in (-45, -20, -3, 3, 20, 45):
            for load_deg, factor in ((0, 1), (60, 0.5)):
                current = amperes(10, lag_deg=load_deg + error_deg, hz=hz)
                reading = Rig([phase(phase_deg=error_deg)], interval_s=2).measure(
                    volts(hz=hz), current
                )
                assert abs(power_factor(reading) - factor) < 0.002, (hz, error_deg, reading)


def test_no_setting_gives_a_power_factor_above_one():
    for shift_deg in range(-60, 61, 15):
        distorted = [a + b - 2048 for a, b in zip(volts(), volts(40, hz=450))]
        for current in (distorted, amperes(10, hz=450, lag_deg=80), amperes(-10)):
            reading = Rig([phase(phase_deg=shift_deg)], interval_s=1).measure(distorted, current)
            assert abs(reading[DETAIL][POWER_MW]) <= reading[DETAIL][APPARENT_MVA]


def test_a_small_load_moves_a_large_total():
    for total_mwh in (100_000_000, 1 << 50):
        rig = Rig([phase(current_span_ma=1_000)], interval_s=900)
        rig.role._metering.points[0].registers.import_mwh = total_mwh
        rig.board.play(volts(), amperes(100 * 10 / 230))
        rig.run(360, 1000)
        assert abs(rig.registers()[0] - total_mwh - 1_000) <= 4  # 10 W for a tenth of an hour


def test_three_phases_are_netted_into_one_point():
    rig = Rig([phase(0, 3), phase(1, 4), phase(2, 5)], channels=6)
    voltages = [volts(230 + n, lag_deg=120 * n) for n in range(3)]
    currents = [amperes(rms, lag_deg=120 * n) for n, rms in enumerate((10, 5, -3))]
    reading = rig.measure(*(voltages + currents))
    near(reading[DETAIL][POWER_MW], 2_300_000 + 1_155_000 - 696_000)
    for measured, expected in zip(reading[DETAIL][VOLTAGE_MV], (230_000, 231_000, 232_000)):
        near(measured, expected)
    assert reading[ENERGY][1] == 0


def test_losing_the_first_phase_is_flagged_and_the_others_go_on():
    rig = Rig([phase(0, 2), phase(1, 3)], channels=4)
    channels = (volts(0), volts(hz=60), amperes(0), amperes(10, hz=60))
    rig.measure(*channels)
    reading = rig.measure(*channels)
    assert reading[QUALITY] == record.SENSOR_FAULT
    near(reading[DETAIL][POWER_MW], 2_300_000)
    near(reading[DETAIL][FREQUENCY_MHZ], 60_000)


def test_points_share_a_voltage_and_a_sequence():
    points = [{"name": "a", "phases": [phase(0, 1)]}, {"name": "b", "phases": [phase(0, 2)]}]
    rig = Rig(channels=3, points=points)
    rig.measure(volts(), amperes(10), amperes(-4))
    a, b = rig.readings()[-2:]
    assert (a[POINT], b[POINT]) == ("a", "b")
    assert [fields[record.SEQUENCE] for fields in rig.records()] == [0, 1, 2, 3]
    near(a[DETAIL][POWER_MW], 2_300_000)
    near(b[DETAIL][POWER_MW], -920_000)


def test_a_clamp_alone_gives_a_marked_estimate():
    clamp = {"current_channel": 0, "current_span_ma": 100_000, "assumed_voltage_mv": 120_000}
    reading = Rig([clamp], channels=1).measure(amperes(10, hz=60))
    near(reading[ENERGY][0], 1_200_000 * WH_IN_10_S)
    assert reading[QUALITY] == record.VOLTAGE_ASSUMED
    assert VOLTAGE_MV not in reading[DETAIL]


def test_clipping_is_flagged_for_its_interval_only():
    rig = Rig()
    assert rig.measure(volts(), amperes(40))[QUALITY] == record.SENSOR_FAULT
    rig.measure(volts(), amperes(10))
    assert rig.measure(volts(), amperes(10))[QUALITY] == 0


def test_a_dead_converter_gives_missing_values_not_zeros():
    rig = Rig()
    rig.run(10)
    assert rig.readings()[-1][QUALITY] == record.SENSOR_FAULT
    assert DETAIL not in rig.readings()[-1]


def test_short_gaps_are_bridged_and_the_observed_share_is_stated():
    rig = Rig()
    rig.board.play(volts(), amperes(10))
    for _ in range(20):
        rig.board.elapsed_ms += 200
        rig.board.lost = 800
        rig.run(0.3)
    reading = rig.readings()[-1]
    assert reading[QUALITY] == record.SAMPLED_WITH_GAPS
    assert 500 <= reading[DETAIL][OBSERVED_PERMILLE] <= 600
    near(reading[ENERGY][0], 2_300_000 * WH_IN_10_S, 0.003)


def test_by_burst_a_gap_at_which_the_current_starts_or_stops_is_filled_half_from_each_side():
    board, windows = Board(), []
    sampler = Sampler([Phase(Section(phase()), 2)], 2, 4000, windows.append, by_burst=True)
    for gap, load in ((0, 0), (1600, 10), (200, 10), (1200, 0), (200, 0)):
        board.play(volts(lag_deg=90), amperes(load, lag_deg=90))
        sampler.skip(gap)
        sampler.feed(board.wave, 0, 400)
        if gap == 200:
            sampler.close_window()
    on_frames = sum(window.frames * window.phases[0].power_uw for window in windows) // 2_300_000
    near(on_frames, 1000 * (800 + 400 + 200 + 400 + 600), 0.03)
    near(sum(window.frames for window in windows), 5 * 400 + 3200, 0.02)


def test_a_long_gap_is_not_filled_in():
    rig = Rig(interval_s=3600)
    rig.board.play(volts(), amperes(10))
    rig.board.elapsed_ms += 3_590_000
    rig.board.lost = 3_590 * 4000
    rig.run(10)
    near(rig.registers()[0], 2_300_000 * WH_IN_10_S, 0.005)
    assert rig.readings()[-1][QUALITY] == record.SENSOR_FAULT | record.SAMPLED_WITH_GAPS


def test_stubs_with_no_whole_cycle_among_them_are_a_long_gap():
    board, windows = Board(), []
    board.play(volts(lag_deg=180), amperes(10, lag_deg=180))
    sampler = Sampler([Phase(Section(phase()), 2)], 2, 4000, windows.append)
    for _ in range(100):
        sampler.skip(4000)
        sampler.feed(board.wave, 0, 100)
    sampler.skip(1 << 40)
    sampler.feed(board.wave, 0, 400)
    sampler.close_window()
    assert sum(window.frames for window in windows) < 3 * 4000
    assert windows[0].quality == record.SENSOR_FAULT | record.SAMPLED_WITH_GAPS


def test_sampling_allocates_nothing_within_a_window():
    board = Board()
    board.play(volts(frames=3600), amperes(10, frames=3600))
    windows = []
    sampler = Sampler([Phase(Section(phase()), 2)], 2, 4000, windows.append)
    micropython.heap_lock()
    sampler.feed(board.wave, 0, 3600)
    micropython.heap_unlock()
    sampler.close_window()
    assert windows[0].cycles == 43


def kernels():
    """The port's own, and the plain one where its source is at hand, which on a board it is not."""
    return [Kernel] + ([_kernel_plain.load()] if _kernel_plain.__file__.endswith(".py") else [])


def windows_of(kernel, frames):
    """Feed blocks of any size; yield each window's counts and pairs."""
    at, count = 0, len(frames) // 3
    while at < count:
        end = min(at + random.randint(0, 300), count)
        while at := kernel.feed(frames, at, end):
            yield kernel.take_window()
        at = end


def test_each_kernel_gives_the_exact_sums_however_the_frames_arrive():
    random.seed(2)
    pairs = [(2, 0), (2, 1), (1, 1)]
    for low, high in ((0, 4095), (1, 4094), (4095, 4095), (0, 0)):
        frames = array("H", [random.randint(low, high) for _ in range(3 * 1800)])
        for kind in kernels():
            found = list(windows_of(kind(pairs, 3, (1, 300, 900, 0)), frames))
            assert [list(counts) for counts, _ in found] == [[900, 900, 0, 0, 0]] * 2
            for first, (_, taken) in zip((0, 900), found):
                for pair, (sums, clipped) in zip(pairs, taken):
                    v, i = ([frames[3 * (first + n) + at] for n in range(900)] for at in pair)
                    u = [frames[3 * first - 3 + pair[0]] if first else 2048] + v[:-1]
                    products = (zip(v, v), zip(i, i), zip(v, i), zip(u, i))
                    exact = [sum(a * b for a, b in factors) for factors in products]
                    assert list(sums) == [900, sum(v), sum(i), sum(u)] + exact
                    assert clipped == (0 in v + i or 4095 in v + i)


def test_each_kernel_cuts_at_a_rise_after_a_real_low_and_no_sooner_than_the_shortest_cycle():
    ripple = [2048 - 64, 2049] * 5
    spike = [1000, 3000]
    wave = [3000] * 9 + spike + [3000] * 49 + ripple + [1000] * 9 + [2048]
    frames = array("H", [count for level in wave * 12 for count in (5, level, 2000)])
    for kind in kernels():
        kernel = kind([(0, 2), (1, 2)], 3, (57, 100, 800, 0))
        kernel.follow(1)
        assert kernel.feed(frames, 20, 80) == 0
        ((counts, taken),) = windows_of(kernel, frames[3 * 80 :])
        assert list(counts) == [61 + 800, 800, 10, 800, 0]
        assert taken[1][0][1] == 10 * sum(wave)


def test_bad_settings_are_named():
    for settings, expected in (
        ({"interval_s": 7}, "interval_s must divide a day"),
        ({"intervall_s": 60}, "intervall_s is not a setting"),
        ({"link_key": "zz" * 32}, "link_key must be 64 hexadecimal"),
        ({"phases": [phase(0, 2)]}, "points[0].phases[0].current_channel must be a whole number"),
        ({"phases": [phase(1, 1)]}, "voltage_channel must differ"),
        ({"phases": [phase()] * 4}, "phases must be a list of 1 to 3"),
        ({"phases": [phase(reversed="yes")]}, "reversed must be true or false"),
        ({"points": [{"name": "a", "phases": [phase()]}] * 2}, "different names"),
        ({"points": [{"name": "é" * 17, "phases": [phase()]}]}, "name must be text of 1 to 32"),
    ):
        message = raises(SettingsError, lambda settings=settings: Rig(**settings))
        assert expected in message, message
