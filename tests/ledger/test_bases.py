"""Which readings count. Each is written as its register in Wh, a quarter hour after the last."""

import pytest

from gtime.ledger import bases
from gtime.ledger.history import Registers

LIMIT = bases.Limit(17_250)
M = 10**6


def counted(*readings):
    """A pair is a register with its own time, in quarter hours."""
    dated = [one if isinstance(one, tuple) else (one, n) for n, one in enumerate(readings)]
    made = [Registers(n, 1, int(900 * time), 1000 * wh, 0, 0) for n, (wh, time) in enumerate(dated)]
    return [[reading.import_mwh // 1000 for reading in base] for base in bases.of(made, LIMIT)]


@pytest.mark.parametrize(
    "bad", [0, 1200, 1900, 3000, 9 * M, (1500, -900), (1500, 900), (1500, 1), (1500, 3.5)]
)
def test_a_lone_value_is_left_out_also_if_it_looked_plausible(bad):
    assert counted(1000, 1250, bad, 1750, 2000, 2250) == [[1000, 1250, 1750, 2000, 2250]]


@pytest.mark.parametrize("first", [0, M - 9000, M + 6000, 5 * M])
def test_three_that_fit_each_other_and_rise_make_a_new_base(first):
    old, new = [M, M + 250], [first, first + 250, first + 500, first + 750]
    assert counted(*old, *new[:2]) == [old]
    assert counted(*old, *new) == [old, new]


@pytest.mark.parametrize("stuck", [0, 9 * M])
def test_a_register_that_is_stuck_and_comes_back_loses_nothing(stuck):
    assert counted(M, M + 250, *[stuck] * 20, M + 5500) == [[M, M + 250, M + 5500]]


def test_a_step_is_never_energy_however_much_time_passes():
    assert counted(0, 250, M, (M + 250, 9000), (M + 500, 9001)) == [[0, 250], [M, M + 250, M + 500]]
    idle = [(M, 1000 * n) for n in range(1, 5)]
    assert counted(0, 250, M, *idle) == [[0, 250]]
    assert counted(0, 250, M, *idle, (M + 9, 4001)) == [[0, 250], [*[M] * 5, M + 9]]


def test_a_lone_value_among_the_first_of_a_new_base_does_not_delay_it():
    assert counted(M, M + 250, 0, 9 * M, 500, 750) == [[M, M + 250], [0, 500, 750]]


def test_a_clock_that_was_ahead_for_a_while_is_outvoted():
    ahead = [(500, 902), (750, 903), (1000, 904)]
    assert counted(0, 250, *ahead, 1250, 1500, 1750, 2000) == [[0, 250, 1250, 1500, 1750, 2000]]


def test_a_wrong_date_just_before_a_reset_does_not_hold_up_the_new_base():
    assert counted(M, M + 250, (M + 500, 900), 0, 250, 500) == [[M, M + 250], [0, 250, 500]]


def test_a_clock_that_was_behind_for_a_while_spoils_only_its_own_readings():
    behind = [(750 + 250 * n, n - 900) for n in range(6)]
    assert counted(0, 250, 500, *behind, 2250) == [[0, 250, 500, 2250]]


def test_a_first_reading_that_is_wrong_costs_one_interval():
    assert counted(9 * M, 250, 500, 750)[-1] == [250, 500, 750]
    assert counted((0, 900), 250, 500, 750) == [[250, 500, 750]]
