import random

import micropython
from flash import RamSectors
from rig import START_S, Board, Rig, amperes, mac0, phase, volts

from save import levels, role
from save.pilot import Pilot

LEVELS_MV = {"A": 12_000, "B": 9_000, "C": 6_000, "D": 3_000, "E": 0}


class Station:
    """Sound parts that follow the outputs at once."""

    def __init__(self):
        self.level_mv, self.diode, self.proximity_ohm = 12_000, True, 220
        self.leak = self.welded = self.reset_pressed = self.contactor_closed = False
        self.saw_change = False
        self.drive(10_000, False, False, False)

    def sense(self):
        self.pilot_high_mv = self.level_mv if self.duty else -12_000
        self.pilot_low_mv = -12_000 if self.diode else -self.level_mv
        self.residual_current = self.leak or self.self_test
        self.contactor_closed = self.coil or (self.welded and self.contactor_closed)

    def drive(self, duty, coil, lock, self_test):
        self.duty, self.coil = duty, coil
        self.lock, self.self_test = lock, self_test

    def pulse(self):
        assert self.coil

    def every_tick(self, callback):
        self.tick = callback


def test_a_late_tick_is_a_stall_unless_the_station_saw_the_vehicle_leave():
    for letter, watched, stalls in (
        ("B", True, 0),
        ("B", False, 1),
        ("C", True, 0),
        ("C", False, 1),
    ):
        station = Station()
        pilot = Pilot(station, 16_000, 16_000, False, None)
        station.level_mv = LEVELS_MV["C"]
        for _ in range(1_000):
            pilot.permit(16_000, pilot.vehicle.unplugs)
            pilot.tick(5)
        assert station.coil
        station.level_mv, station.saw_change = LEVELS_MV[letter], watched
        pilot.tick(200)
        assert (station.coil, pilot.stalls) == (False, stalls)


def test_every_value_of_the_duty_table():
    amperes_ = (6, 10, 13, 16, 20, 32, 48, 51, 52, 52.5, 63, 70, 80)
    duties = [1000, 1666, 2166, 2666, 3333, 5333, 8000, 8500, 8500, 8500, 8920, 9200, 9600]
    assert [levels.duty_for(round(1000 * current)) for current in amperes_] == duties
    assert [levels.duty_for(current) for current in (0, 5_999, 80_001)] == [10_000, 10_000, 9_600]


def test_no_duty_offers_more_than_was_asked():
    for current_ma in range(6_000, 80_001, 7):
        assert 6_000 <= levels.current_for(levels.duty_for(current_ma)) <= current_ma


def test_every_band_of_reading_a_duty():
    bands = {299: 0, 300: None, 700: None, 701: 0, 799: 0, 800: 6_000, 999: 6_000, 1000: 6_000}
    bands.update({8500: 51_000, 8501: 52_525, 9600: 80_000, 9700: 80_000, 9701: 0, 10_000: 0})
    assert {duty: levels.current_for(duty) for duty in bands} == bands


def test_every_threshold_of_levels_and_cables():
    edges = (13_001, 13_000, 10_500, 10_499, 7_500, 7_499, 4_500, 4_499, 1_500, 1_499, -12_000)
    assert "".join(levels.letter(level) for level in edges) == "EAABBCCDDEE"
    ohms = (79, 80, 140, 141, 308, 309, 936, 937, 2_460, 2_461)
    assert [levels.cable_rating_ma(ohm) // 1000 for ohm in ohms] == [
        0,
        63,
        63,
        32,
        32,
        20,
        20,
        13,
        13,
        0,
    ]


def test_a_tick_never_allocates_and_a_hung_main_loop_ends_the_charge():
    station = Station()
    pilot = Pilot(station, 32_000, 0, False, None)
    pilot.permit(16_000, 0)
    station.level_mv = 6_000
    pilot.tick(5)
    closed_ticks = 0
    micropython.heap_lock()
    for _ in range(4_000):
        pilot.tick(5)
        closed_ticks += station.coil
    micropython.heap_unlock()
    assert 3_000 < closed_ticks <= 3_200  # A permit's 10 s, and 6 s to stop
    assert (station.coil, station.duty) == (False, 10_000)


class Walk(Rig):
    """Does random things to a whole charger, and judges it from its wires alone."""

    STEP_MS = 10

    def __init__(self, seed):
        self.station, self.number = Station(), 0
        self.limit_ma = 80_000
        self.ages = dict.fromkeys(("asking", "offered", "diode", "healthy", "told"), 10**6)
        self.ventilated = seed % 2 == 1
        charger = {
            "point": "office",
            "rating_ma": 40_000,
            "ventilated": self.ventilated,
            "min_pause_s": 2,
        }
        board = Board(sectors=RamSectors(12))
        board.play(volts(frames=80), amperes(5, frames=80))
        super().__init__([phase()], board=board, interval_s=900, charger=charger)
        random.seed(seed)

    def role_type(self, board, settings):
        self.station.drive(10_000, False, False, False)
        made = role.make(board, self.station, settings)
        made._device.clock._synced_at_ms, made._device.clock._boot_ms = 0, START_S * 1000
        return made

    def command(self, name, *arguments):
        self.number += 1
        self.role._device._receive(
            mac0({3: self.number, 4: START_S + 10**7, 5: name, 6: arguments})
        )
        self.ages["told"] = 0

    def disturb(self):
        station, choice = self.station, random.randint(0, 99)
        if choice < 45:
            station.level_mv = LEVELS_MV[random.choice("AABBCCCCCCCCDE")]
        elif choice < 50:
            station.level_mv = random.randint(-13_000, 14_000)
        elif choice < 60:
            station.proximity_ohm = random.choice(
                (100, 220, 220, 680, 1500, random.randint(0, 3000))
            )
        elif choice < 72:
            self.limit_ma = random.choice(
                (0, 5_999, 6_000, random.randint(0, 80_000), 80_000, 80_000)
            )
            self.command("limit", self.limit_ma, None)
        elif choice < 78:
            self.command(*random.choice((("stop",), ("start", None, ""), ("start", None, ""))))
        elif choice < 81:
            self.command("service", random.randint(0, 4) > 0)
        elif choice < 84:
            self.boot()
        else:
            station.diode, station.leak, station.welded = (
                random.randint(0, 9) > n for n in (0, 8, 8)
            )
            station.reset_pressed = not station.reset_pressed

    def judge(self, was_on):
        station, ages = self.station, self.ages
        low_mv = 1_500 if self.ventilated else 4_500
        pwm = 0 < station.duty < 10_000
        for name, holds in (
            ("asking", low_mv <= station.level_mv < 7_500),
            ("offered", pwm),
            ("diode", pwm and station.diode),
            ("healthy", not station.leak),
            ("told", False),
        ):
            ages[name] = 0 if holds else ages[name] + self.STEP_MS
        if station.coil:
            assert ages["asking"] < 50 and ages["healthy"] == 0 and station.lock, ages
            assert ages["offered"] <= 6_000 and ages["diode"] <= (6_000 if not pwm else 6_050), ages
            assert was_on or not (ages["asking"] or ages["offered"] or ages["diode"]), ages
        if pwm:
            offer_ma = levels.current_for(station.duty)
            assert 6_000 <= offer_ma <= min(40_000, levels.cable_rating_ma(station.proximity_ohm))
            assert offer_ma <= self.limit_ma or ages["told"] <= 2 * self.STEP_MS

    def go(self, steps):
        """Return how often the contactor closed."""
        closings = 0
        for _ in range(steps):
            if random.getrandbits(8) < 3:
                self.disturb()
            journal = self.role._device.journal
            journal.receipted = journal.next_sequence
            self.board.elapsed_ms += self.STEP_MS
            self.board.due += 4 * self.STEP_MS
            was_on = self.station.coil
            self.role.step()
            self.station.tick(self.STEP_MS)
            self.judge(was_on)
            closings += self.station.coil and not was_on
        return closings


def test_a_random_walk_never_breaks_the_rule():
    assert Walk(0).go(25_000) + Walk(1).go(25_000) > 5


def test_slow_a_million_random_steps_never_break_the_rule():
    assert sum(Walk(seed).go(105_000) for seed in range(2, 12)) > 200
