"""The same work on a ledger of `sizes.stored` records, and on a tenth of that."""

import statistics
import time
from dataclasses import dataclass

from gtime.fleet import registry
from gtime.ledger.schema import scalar
from gtime.trust.proving import prove

from . import bulk, dashboards, ingest, report
from .rig import Rig

_PROOFS = 9
_RECORDS_IN_FULLEST_BLOCKS = """
SELECT name, sequence FROM (
    SELECT * FROM blocks WHERE index > 1 ORDER BY count DESC, random() LIMIT %s
) fullest
JOIN entries ON position = first + count / 2 JOIN devices ON devices.position = device
"""


@dataclass(frozen=True)
class _Figures:
    rate: float
    queries_s: dict[str, float]


def scale(rig: Rig) -> None:
    print("  The bulk is filled in SQL: unsigned rows of the true size, in the true order of keys.")
    print("  It holds no charging plans, certificates or trades, so their panels find no rows.")
    rig.deliver(rig.fleet.sign(0, 1))  # What the bulk is copied from
    small, large = _measure(rig, rig.sizes.stored // 10), _measure(rig, rig.sizes.stored)
    print(" The larger ledger against the smaller")
    slower = 100 * (1 - large.rate / small.rate)
    report.figure("Ingest", f"{slower:.0f} % slower", "at most 20 %", slower <= 20)
    for title, took in sorted(large.queries_s.items(), key=lambda item: -item[1]):
        print(f"    {took:7.3f} s against {small.queries_s[title]:6.3f} s  {title}")
    slowest = max(took for title, took in large.queries_s.items() if title != dashboards.SCAN)
    report.figure("The slowest query", f"{slowest:.3f} s", "under 1 s", slowest < 1)


def _measure(rig: Rig, records: int) -> _Figures:
    connection, began = rig.ledger.connection, time.monotonic()
    bulk.fill(rig, records)
    # A ledger that grew over days owes no vacuum or checkpoint for its whole history.
    connection.execute("VACUUM ANALYZE")
    connection.execute("CHECKPOINT")
    print(f" At {rig.fleet.records:,} records, filled in {time.monotonic() - began:.0f} s")
    rate = ingest.drain(rig)
    rig.ledger.cut_blocks()
    _time_proofs(rig)
    _weigh(rig)
    return _Figures(rate, dashboards.measure(connection))


def _time_proofs(rig: Rig) -> None:
    connection, times_ms = rig.ledger.connection, []
    for name, sequence in connection.execute(_RECORDS_IN_FULLEST_BLOCKS, [_PROOFS]).fetchall():
        began = time.perf_counter()
        prove(rig.ledger, registry.find(connection, name), sequence)
        times_ms.append(1000 * (time.perf_counter() - began))
    value = f"median {statistics.median(times_ms):.0f} ms, longest {max(times_ms):.0f} ms"
    report.figure("A proof in a full block", value, "under 100 ms", max(times_ms) < 100)


def _weigh(rig: Rig) -> None:
    def per_record(expression: str) -> float:
        return int(scalar(rig.ledger.connection, f"SELECT {expression}")) / rig.fleet.records

    total = per_record("pg_database_size(current_database())")
    parts = {
        "entries": "pg_table_size('entries')",
        "their indexes": "pg_indexes_size('entries')",
        "readings": "table_bytes FROM hypertable_detailed_size('readings')",
        "their index": "index_bytes FROM hypertable_detailed_size('readings')",
    }
    shares = ", ".join(f"{name} {per_record(size):.0f}" for name, size in parts.items())
    report.figure("Database bytes a record", f"{total:.0f}: {shares}", "450", total <= 450)
    query = "SELECT length(body) FROM entries ORDER BY position DESC LIMIT 1"
    size = scalar(rig.ledger.connection, query)
    report.figure("", f"and {size} more in the archive, which holds each signed record again")
