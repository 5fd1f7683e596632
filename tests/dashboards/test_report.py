"""The schema `report` against the Python that it must agree with."""

import random
from itertools import count
from zoneinfo import ZoneInfo

import psycopg
import pytest

from gtime.inputs import times
from gtime.ledger import rows
from gtime.metering.rules import energy
from gtime.records.filings.site import Imported, Site

pytestmark = pytest.mark.servers

DAY = 86_400
ENERGY = (
    "SELECT date_part('epoch', start)::bigint, date_part('epoch', \"end\")::bigint, import_mwh,"
    " export_mwh, source, complete FROM report.energy(%s, to_timestamp(%s), to_timestamp(%s), %s)"
)
CLOCK_CHANGES = (
    ("Europe/Brussels", "2026-03-25"),
    ("Europe/Brussels", "2026-10-21"),
    ("America/Havana", "2025-10-29"),  # Midnight comes twice.
    ("America/Santiago", "2026-09-02"),  # Midnight never comes.
    ("America/Santiago", "2026-04-01"),
    ("Australia/Lord_Howe", "2026-04-01"),  # By half an hour
    ("Pacific/Apia", "2011-12-26"),  # A day is left out.
    ("Asia/Kathmandu", "2026-02-25"),
)


def add_readings(bench, chance, point, start, positions):
    """Rows as ingest leaves them: with gaps, flags, estimates, and devices that overlap."""
    time, device, taken, given = start + DAY // 2, 0, 0, 0
    with bench.ledger.connection.cursor().copy(
        "COPY readings (position, time, device, import_mwh, export_mwh, quality, flags, point)"
        " FROM STDIN"
    ) as copy:
        while time < start + 7 * DAY:
            time += chance.choices([0, 3, 12, 900, 3600, 100_000], [4, 6, 6, 90, 30, 0.4])[0]
            if chance.random() < 0.7:
                time += -time % 900 + chance.choice([0, 0, 0, 0, 10, 11, 889, 890])
            if chance.random() < 0.01:
                device, taken, time = device + 1, 0, time + chance.randint(-9000, 30_000)
            taken += chance.choices([0, chance.randrange(10**6), 10**15], [9, 90, 1])[0]
            given += chance.choice([0, chance.randrange(1000)])
            quality = chance.choices([0, 16, 4, 1 << 14], [90, 9, 1, 1])[0]
            flags = 64 * (chance.random() < 0.03)
            when = rows.moment(time)
            copy.write_row((next(positions), when, device, taken, given, quality, flags, point))


def add_files(writer, chance, point, start):
    for _ in range(12):
        seconds = chance.choices([900, 1800, 3600, DAY], [20, 20, 20, 1], k=chance.randint(1, 60))
        since = start + 900 * chance.randrange(-96, 7 * 96)
        run = Imported(
            time=writer.now_s,
            subject=point,
            start=since,
            end=since + sum(seconds),
            direction=chance.choice(["import", "export"]),
            seconds=seconds,
            mwh=[chance.randrange(10**6) for _ in seconds],
            file_name="meter.csv",
            file_hash=chance.randbytes(32),
        )
        writer.declare(run)


def test_energy_in_sql_is_exactly_that_of_the_first_edition_on_a_random_site(bench):
    bench.sql("DELETE FROM filings WHERE type = 'energy rules'")
    chance, positions, seen = random.Random(6), count(), set()
    for number, (zone, date) in enumerate(CLOCK_CHANGES):
        point, local = f"point {number}", ZoneInfo(zone)
        start = times.instant(date, local)
        with bench.ledger.filing() as writer:
            writer.declare(Site(time=writer.now_s, zone=zone, simulated=True))
            add_files(writer, chance, point, start)
        add_readings(bench, chance, point, start, positions)
        periods = [(start - DAY, start + 10 * DAY), (start + 4 * DAY + 77, start + 5 * DAY)]
        for step in ("hour", "day", "month"):
            for since, until in periods:
                edges = times.edges(since, until, step, local)
                flows = energy.series(bench.ledger.history(), point, edges)
                expected = [tuple(flow.describe().values()) for flow in flows]
                assert bench.sql(ENERGY, point, since, until, step) == expected, (zone, step)
                seen.update(row[4:] for row in expected)
    sources = ("signed", "imported", "estimated")
    assert seen == {("missing", False)} | {(s, whole) for s in sources for whole in (True, False)}


def test_the_nearest_readings_are_found_however_far_away_they_are(bench):
    chance, positions, start = random.Random(10), count(), 20_000 * DAY
    for weeks in (0, 3, 1):
        add_readings(bench, chance, "office", start + 7 * DAY * weeks, positions)
    every = bench.sql(
        "SELECT position, date_part('epoch', time)::bigint FROM readings WHERE flags = 0 ORDER BY 1"
    )
    for _ in range(100):
        since = start + 3600 * chance.randrange(-3 * 24, 32 * 24)
        until, before = since + chance.choice([1, 900, DAY]), chance.randrange(len(every) * 2)
        seen = [(position, time) for position, time in every if position < before]
        first = max((time for _, time in seen if time <= since), default=since)
        last = min((time for _, time in seen if time >= until), default=until)
        found = bench.ledger.history().as_of(before).registers("office", since, until)
        assert [row.position for row in found] == [n for n, time in seen if first <= time <= last]


def test_a_question_without_an_answer_is_refused_with_the_reason(bench):
    for arguments, reason in (
        ((0, DAY, "week"), "Use hour, day or month"),
        ((DAY, DAY, "day"), "must end after"),
        ((0, 10**10, "hour"), "more than 200,000"),
    ):
        with pytest.raises(psycopg.errors.RaiseException, match=reason):
            bench.sql(ENERGY, "office", *arguments)
