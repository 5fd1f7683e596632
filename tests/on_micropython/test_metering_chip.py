"""The ATM90E32AS's driver, against the model of the chip and a wire that can fail."""

import math
import random

import rig
from rig import Rig, near, raises

from core import record
from core.record import DETAIL, QUALITY, SENSOR_FAULT
from core.settings import SettingsError
from meter.point import CURRENT_MA, FREQUENCY_MHZ, POWER_MW, REACTIVE_MVAR, VOLTAGE_MV
from simulators.atm90e32_model import Atm90e32

VOLTAGE_GAIN, CURRENT_GAIN = 13_500, 27_961


def clamp(number, **more):
    return dict(
        {"input": number, "voltage_gain": VOLTAGE_GAIN, "current_gain": CURRENT_GAIN}, **more
    )


class Board(rig.Board):
    def __init__(self):
        super().__init__()
        self.chips = [Atm90e32(), Atm90e32()]
        self.loads = [(0, 0)] * 6  # Amperes, and their lag
        self.volts, self.hz, self.current_gain = [230] * 6, 50, CURRENT_GAIN
        self.wire = lambda number, first, second: self.chips[number].frame(first, second)
        self.true_mwh = [0] * 6

    def open_metering_chip(self, number):
        return lambda first, second: self.wire(number, first, second)

    def pass_time(self, duration_ms):
        self.elapsed_ms += duration_ms
        signals = []
        for at, (amperes, lag_deg) in enumerate(self.loads):
            u, i = self.volts[at] * 30.75 / VOLTAGE_GAIN, amperes * 307.5 / self.current_gain
            cosine, sine = math.cos(math.radians(lag_deg)), math.sin(math.radians(lag_deg))
            signals.append((u, i, u * i * cosine, u * i * sine))
            self.true_mwh[at] += self.volts[at] * amperes * cosine * duration_ms / 3600
        for number, chip in enumerate(self.chips):
            chip.advance(duration_ms / 1000, signals[3 * number : 3 * number + 3], self.hz)


class Site(Rig):
    def __init__(self, *phases, board=None, **point):
        points = [dict({"name": "office", "phases": list(phases)}, **point)]
        super().__init__(board=board or Board(), points=points + points[0].pop("more", []))
        self.run(2)

    def run(self, seconds, step_ms=20):
        for _ in range(round(seconds * 1000) // step_ms):
            self.board.pass_time(step_ms)
            self.settle()

    def load(self, *loads):
        self.board.loads = list(loads) + [(0, 0)] * (6 - len(loads))

    def finish(self):
        """Return the registers once all is booked, and the quality of all readings together."""
        self.load()
        self.run(12)
        quality = 0
        for reading in self.readings():
            quality |= reading[QUALITY] if reading[record.POINT] == "office" else 0
        return self.registers(), quality


def test_three_phases_are_measured_at_either_frequency():
    for hz in (50, 60):
        site = Site(clamp(1), clamp(2), clamp(3))
        site.board.hz = hz
        site.load((10, 0), (20, 60), (30, -60))
        site.run(19)
        detail = site.readings()[-1][DETAIL]
        near(detail[POWER_MW], 8_050_000, 0.001)  # A count in 10 s is 2 W on each phase.
        near(detail[REACTIVE_MVAR], -1_991_858)
        assert detail[FREQUENCY_MHZ] == 1000 * hz
        assert site.board.chips[0].registers[0x33] == (0x0087 if hz == 50 else 0x1087)
        assert (detail[VOLTAGE_MV], detail[CURRENT_MA]) == ([230_000] * 3, [10_000, 20_000, 30_000])
        (import_mwh, export_mwh), quality = site.finish()
        near(import_mwh, sum(site.board.true_mwh), 0.0005)
        assert (export_mwh, quality) == (0, 0)


def test_a_heater_that_is_on_for_a_third_of_the_time():
    site = Site(clamp(2))
    for _ in range(100):
        site.load((0, 0), (10, 0))
        site.run(0.1)
        site.load()
        site.run(0.2)
    (import_mwh, _), quality = site.finish()
    near(import_mwh, 2_300_000 * 10 / 3600, 0.002)
    assert quality == 0


def test_phases_are_netted_across_chips_without_rounding_adding_to_both_registers():
    for nets in (True, False):
        site = Site(clamp(1), clamp(3), clamp(5), net_phases=nets)
        site.load((13, 180), (0, 0), (6.1, 0), (0, 0), (6.9, 0))
        site.run(300, 100)
        registers, quality = site.finish()
        for booked_mwh in registers:
            assert abs(booked_mwh - (0 if nets else -site.board.true_mwh[0])) < 20, registers
        assert quality == 0


def test_a_large_clamp_a_reversed_one_and_a_phase_error():
    site = Site(clamp(1, current_gain=61_500, reversed=True, phase_deg=-4))
    site.board.current_gain = 61_500
    site.load((120, 180 + 60 - 4))
    site.run(19)
    near(site.readings()[-1][DETAIL][POWER_MW], 13_800_000)
    near(site.readings()[-1][DETAIL][CURRENT_MA][0], 120_000)


def test_noise_books_nothing_and_a_lost_voltage_or_a_clipped_current_is_flagged():
    for amperes, volts, quality in (
        (0.003, 230, 0),
        (10, 0, SENSOR_FAULT),
        (80, 230, SENSOR_FAULT),
    ):
        site = Site(clamp(1))
        site.load((amperes, 0))
        site.board.volts[0] = volts
        site.run(60, 100)
        registers, found = site.finish()
        assert found == quality and (registers == [0, 0]) == (amperes < 80), (amperes, registers)


def test_a_stall_costs_nothing_until_a_register_could_have_overflowed():
    for saturates in (False, True):
        for stall_s, quality in ((8, 0), (40, 0), (80, SENSOR_FAULT), (200, SENSOR_FAULT)):
            site = Site(clamp(1), clamp(2), clamp(3))
            site.board.chips[0].saturates = saturates
            site.load((60, 0), (30, 180), (60, 0))
            site.board.pass_time(1000 * stall_s)
            site.run(3)
            (import_mwh, export_mwh), found = site.finish()
            assert (export_mwh, found) == (0, quality)
            share = 3 / (3 + stall_s) if quality else 1
            near(import_mwh, share * sum(site.board.true_mwh), 0.01)


def test_a_chip_that_resets_or_loses_a_setting_is_set_up_again_and_the_loss_flagged():
    for mishap in (Atm90e32.reset, lambda chip: chip.registers.update({0x62: 65_000})):
        site = Site(clamp(1), clamp(4), more=[{"name": "other", "phases": [clamp(2)]}])
        site.load((10, 180), (10, 0), (0, 0), (20, 0))
        site.run(10.3)
        mishap(site.board.chips[1])
        site.run(10)
        (import_mwh, export_mwh), quality = site.finish()
        assert (export_mwh, quality) == (0, SENSOR_FAULT)
        assert 0.88 < import_mwh / (site.board.true_mwh[0] + site.board.true_mwh[3]) <= 1
        near(site.registers("other")[0], site.board.true_mwh[1])


def test_a_loose_wire_is_flagged_and_what_the_chip_held_meanwhile_is_booked():
    for stuck in (0, 0xFFFF):
        site = Site(clamp(1))
        site.load((10, 0))
        chip, sound = site.board.chips[0], site.board.wire
        site.board.wire = lambda number, *words, c=chip, s=stuck: [c.frame(*words), s][1]
        site.run(12)
        assert site.role._metering.points[0].latest == []
        site.board.wire = sound
        (import_mwh, export_mwh), quality = site.finish()
        near(import_mwh, site.board.true_mwh[0])
        assert (export_mwh, quality) == (0, SENSOR_FAULT)


def test_a_chip_that_is_absent_at_first_is_found_later():
    board = Board()
    sound, board.wire = board.wire, lambda *_: 0xFFFF
    site = Site(clamp(1), board=board)
    site.run(9)
    assert site.readings()[-1][QUALITY] == SENSOR_FAULT and DETAIL not in site.readings()[-1]
    board.wire = sound
    site.load((10, 0))
    site.run(20)
    assert site.readings()[-1][QUALITY] == 0
    near(site.readings()[-1][DETAIL][POWER_MW], 2_300_000)


def disturbed(seed, spoil):
    """Return the error of each register in mWh, and the quality, after a few bad frames."""
    site = Site(clamp(1), clamp(2), clamp(3))
    random.seed(seed)
    site.load((16, 20), (8, 180), (25, -10))
    chip, sound = site.board.chips[0], site.board.wire
    left = [random.randint(0, 200), random.choice((1, 1, 2, 3, 8))]

    def wire(number, first, second):
        left[0] -= 1
        return spoil(chip, first, second) if -left[1] <= left[0] < 0 else chip.frame(first, second)

    site.board.wire = wire
    site.run(6, 100)
    site.board.wire = sound
    (import_mwh, export_mwh), quality = site.finish()
    return import_mwh - sum(site.board.true_mwh), export_mwh, quality, left[1]


def bit():
    return 1 << random.randint(0, 15)


def test_one_spoilt_answer_is_mended_from_the_chips_copy():
    for seed in range(40):
        error, export_mwh, quality, frames = disturbed(
            seed, lambda c, *words: c.frame(*words) ^ bit()
        )
        assert frames > 1 or (abs(error) < 15 and (export_mwh, quality) == (0, 0)), seed


def test_slow_no_noise_on_the_bus_books_false_energy_or_loses_any_unflagged():
    for spoil in (
        lambda chip, first, second: chip.frame(first, second) ^ bit(),
        lambda chip, first, second: chip.frame(first ^ bit(), second),
        lambda chip, first, second: chip.frame(first, second) & 0,
        lambda chip, first, second: chip.frame(first, second) | 0xFFFF,
        lambda chip, first, second: 0xFFFF,
        lambda chip, first, second: [chip.reset(), 0xFFFF][1],
    ):
        for seed in range(100):
            error, export_mwh, quality, _ = disturbed(seed, spoil)
            assert error < 100 and export_mwh == 0, (seed, error, export_mwh)
            assert error > -100 or quality == SENSOR_FAULT, (seed, error)


def test_a_delay_between_two_reads_is_no_fault():
    site = Site(clamp(1), clamp(2), clamp(3))
    site.load((60, 0), (60, 180), (60, 0))

    def wire(number, first, second):
        site.board.pass_time(random.choice([0] * 100 + [20, 200]))
        return site.board.chips[0].frame(first, second)

    site.board.wire = wire
    site.run(60, 100)
    (import_mwh, export_mwh), quality = site.finish()
    near(import_mwh - export_mwh, sum(site.board.true_mwh))
    assert quality == 0 and export_mwh < 1_000


def test_an_input_is_used_once():
    assert "2 is already used" in raises(SettingsError, Site, clamp(2), clamp(2))
    assert "from 1 to 6" in raises(SettingsError, Site, clamp(7))
