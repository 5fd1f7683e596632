from itertools import accumulate, pairwise
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gtime.common.spans import Span, amounts
from gtime.errors import InputError
from gtime.inputs import times

BRUSSELS = ZoneInfo("Europe/Brussels")


def seen(found):
    return [(amount.mwh, amount.source, amount.complete) for amount in found]


@given(st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 10**9)), min_size=1, max_size=30))
def test_intervals_add_up_to_the_registers_however_readings_fall(steps):
    stamps = list(accumulate((seconds for seconds, _ in steps), initial=5))
    spans = [Span(*ends, mwh) for ends, (_, mwh) in zip(pairwise(stamps), steps, strict=True)]
    found = amounts(range(0, stamps[-1] + 1800, 900), spans)
    assert sum(amount.mwh or 0 for amount in found) == sum(mwh for _, mwh in steps)


def test_a_reading_a_few_seconds_off_counts_and_a_gap_is_an_estimate():
    spans = [Span(3, 904, 7), Span(904, 2700, 100)]
    assert seen(amounts([0, 900, 1800, 2700, 3600], spans)) == [
        (7, "signed", True),
        (49, "estimated", True),
        (51, "estimated", True),
        (None, "missing", False),
    ]


@pytest.mark.parametrize(("day", "kwh"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_steady_kilowatt_on_the_days_when_clocks_change(day, kwh):
    midnight = times.instant(day, BRUSSELS)
    spans = [Span(midnight + n * 900, midnight + n * 900 + 900, 250_000) for n in range(-8, 120)]
    found = amounts(times.edges(midnight, midnight + 1, "day", BRUSSELS), spans)
    assert seen(found) == [(kwh * 10**6, "signed", True)]


@pytest.mark.parametrize("text", ["2024-10-27T02:30", "2024-03-31T02:30", "3/4/2026", "0001-01-01"])
def test_a_time_that_is_ambiguous_or_no_time_is_refused(text):
    with pytest.raises(InputError, match=text):
        times.instant(text, BRUSSELS)
