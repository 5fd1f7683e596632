from zoneinfo import ZoneInfo

import pytest

from gtime.errors import InputError
from gtime.meterfiles import series
from gtime.origin import weather


def read(tmp_path, *rows):
    (tmp_path / "prices.csv").write_text("Time;Price\n" + "\n".join(rows))
    return series.evenly(tmp_path / "prices.csv", "price", ZoneInfo("Europe/Brussels"))


def test_local_prices_run_through_the_hour_that_comes_twice(tmp_path):
    rows = (f"25.10.2026 0{hour}:00;-0,1{n}" for n, hour in enumerate((1, 2, 2, 3)))
    start, step_s, values = read(tmp_path, *rows)
    assert (start, step_s) == (1_792_882_800, 3600)
    assert list(map(str, values)) == ["-0.10", "-0.11", "-0.12", "-0.13"]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (("2026-01-01 00:00;7,400", "2026-01-01 01:00;0"), "line 2: 7,400 could be thousands"),
        (("03/04/2026 00:00;1", "03/04/2026 01:00;2"), "Write it as 2026-03-31"),
        (("31/02/2026 00:00;1", "31/02/2026 01:00;2"), r"date\. Write it as 2026-03-31\.$"),
        (("2026-03-29 01:00;1", "2026-03-29 02:00;2"), "line 3: the clocks skip"),
        ([f"2026-01-01 0{n}:00;{v}" for n, v in enumerate((1, 2, "", 4))], "line 5: a value is"),
    ],
)
def test_what_is_ambiguous_or_missing_is_named(tmp_path, rows, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, *rows)


def test_one_sample_out_of_step_does_not_set_a_weather_stations_pace(tmp_path):
    minutes = (*range(0, 60, 10), 61, *range(60, 120, 10), 120)
    rows = (f"2026-06-30 {10 + n // 60}:{n % 60:02},500" for n in minutes)
    (tmp_path / "station.csv").write_text("\n".join(["time,irradiance_w_m2", *rows]))
    (run,) = weather.read(tmp_path / "station.csv", "park", ZoneInfo("UTC"))
    assert run.wh_per_m2 == [500, 500]
