"""The energy series: a year of one point, and a month of a thousand.

It uses TimescaleDB if GTIME_TEST_SERVERS is set. Readings are filled in SQL, as ingest leaves them.
"""

import json
import statistics
import subprocess
import tempfile
import time
from pathlib import Path

from gtime.fleet import enrolment
from gtime.ledger import migrating
from gtime.metering.operations.readings import GetEnergy
from gtime.records.keys import PrivateKey
from gtime.stack import database
from gtime.stack.home import Home
from tests.support import servers
from tests.support.installation import GTIME
from tests.support.ledgers import Bench
from tests.support.months import DAY, DECEMBER, LIMIT_W, MONTH, NOVEMBER, correction

POINTS = [f"p-{number:04}" for number in range(1000)]
YEAR = (DECEMBER - 365 * DAY, DECEMBER)
EFFECTS = ({"scale": "1.05"}, {"swap": True}, {"max_power_w": 9000}, {"import_mwh": 700 * 10**6})
# With a reset, every reading from the hundredth on is flagged.
_FILL = """
    INSERT INTO readings (position, time, device, import_mwh, export_mwh, quality, flags, point)
    SELECT %(first)s::bigint + row_number() OVER (ORDER BY n, d.position),
        to_timestamp(%(start)s + 900 * n), d.position,
        250123::bigint * n + CASE WHEN is_reset THEN 0 ELSE 1e12 END, 0, 0,
        CASE WHEN is_reset THEN 32 ELSE 0 END, d.name
    FROM generate_series(-8, (%(end)s - %(start)s) / 900 + 8) n, devices d,
        LATERAL (SELECT d.name = 'reset' AND n >= 100) meter (is_reset)
    WHERE d.name = ANY(%(points)s) ORDER BY 1
"""
_PLAIN = (
    "SELECT time, import_mwh, export_mwh"
    " FROM readings_between(%s, to_timestamp(%s), to_timestamp(%s))"
)


def timed(work, times=3):
    """Return the median."""
    seconds = []
    for _ in range(times):
        began = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds)


def fill(bench):
    names = [*POINTS, "steady", "reset"]
    applicants = [
        enrolment.Applicant(n, "meter", PrivateKey().public_key, (n,), LIMIT_W) for n in names
    ]
    enrolment.enrol(bench.ledger, applicants)
    for first, points, (start, end) in (
        (10**8, names[-2:], YEAR),
        (10**9, POINTS, (NOVEMBER, DECEMBER)),
    ):
        bench.ledger.connection.execute(
            _FILL, {"first": first, "points": points, "start": start, "end": end}
        )
    bench.sql("VACUUM ANALYZE readings")


def show(what, seconds, plain_s, target_s):
    verdict = "met" if seconds < target_s else "MISSED"
    print(
        f"  {what:<28}{seconds:6.2f} s, {seconds / plain_s:4.1f} times the plain fetch"
        f"  (target {target_s} s: {verdict})"
    )


def a_year(bench):
    print("A year of quarter hours of one point")
    plain_s = timed(lambda: bench.sql(_PLAIN, "steady", *YEAR), 5)

    def measure(what, point):
        wanted = GetEnergy(point=point, start=YEAR[0], end=YEAR[1], by="quarter")
        assert len(bench.do(wanted)) == 35_040
        show(what, timed(lambda: bench.do(wanted), 5), plain_s, 0.5)

    measure("as it was signed", "steady")
    measure("after a reset", "reset")
    with bench.ledger.filing() as writer:
        writer.file(correction("steady", *YEAR, scale="1.05"))
    measure("all of it scaled", "steady")


def a_month(bench):
    print(f"The month's totals of {len(POINTS):,} points, by `gtime energy --all`")
    plain_s = timed(
        lambda: [bench.sql(_PLAIN, point, NOVEMBER, DECEMBER) and 0 for point in POINTS], 1
    )
    words = [
        "--home",
        bench.home.path,
        "energy",
        "--all",
        "--per-owner",
        "--by",
        "month",
        *MONTH,
        "--json",
    ]

    def totals():
        rows = json.loads(subprocess.check_output([*GTIME, *words], stderr=subprocess.DEVNULL))
        assert sum(row["complete"] for row in rows) == len(POINTS) + 2

    show("as they were signed", timed(totals), plain_s, 20)
    with bench.ledger.filing() as writer:
        writer.file(
            *(correction(point, **EFFECTS[n % len(EFFECTS)]) for n, point in enumerate(POINTS))
        )
    show("with a correction on each", timed(totals), plain_s, 20)


def main():
    server = servers.Timescale() if servers.ROOT else servers.Embedded()
    try:
        with tempfile.TemporaryDirectory() as folder:
            home, url = Home(Path(folder) / "home"), servers.new_database(server)
            home.create()
            home.remember(database=url)
            with database.connect(home, url) as ledger:
                migrating.migrate(ledger.connection)
                database.begin(home, ledger)
                fill(bench := Bench(home, url, ledger))
                a_year(bench)
                a_month(bench)
    finally:
        server.remove()


if __name__ == "__main__":
    main()
