"""Grows a ledger in SQL, with unsigned copies of each device's latest record.

The rows have the true size, and enter the live indexes in the order of real ones: all devices in
turn. Ingest and the cutter carry on after them; an audit would fail.
"""

import sys
from concurrent.futures import ThreadPoolExecutor

from gtime.ledger import schema, tables
from gtime.ledger.block import MAX_ENTRIES

from .fleet import INTERVAL_S, STEP_MWH
from .rig import Rig

_ROWS_PER_STEP = 500_000
_LATEST = """
CREATE UNLOGGED TABLE latest AS
SELECT row_number() OVER (ORDER BY random()) - 1 AS turn, e.sequence, e.body, r.*
FROM chains c JOIN entries e ON (e.device, e.sequence) = (c.device, c.next_sequence - 1)
JOIN readings r USING (position)
"""
# The offset keeps the rounds as the outer loop.
_ROUNDS = """
FROM generate_series(%(first)s::bigint, %(last)s) n,
LATERAL (SELECT *, %(start)s + (n - 1) * %(devices)s + turn AS place FROM latest OFFSET 0) copies
"""
_ENTRIES = f"""
INSERT INTO entries (position, device, sequence, body)
SELECT place, device, sequence + n, body {_ROUNDS}
"""
_READINGS = f"""
INSERT INTO readings (position, time, device, import_mwh, export_mwh, power_mw,
    voltage_mv, current_ma, quality, flags, point)
SELECT place, least(time + n * interval '{INTERVAL_S} s', date_trunc('second', now())), device,
    import_mwh + n * {STEP_MWH}, export_mwh, power_mw,
    voltage_mv, current_ma, quality, flags, point {_ROUNDS}
"""
_BLOCKS = f"""
INSERT INTO blocks (index, first, count, time, hash, header)
SELECT index + n, place, least({MAX_ENTRIES}, %(end)s - place), time, hash, header
FROM (SELECT * FROM blocks ORDER BY index DESC LIMIT 1) tip,
generate_series(%(start)s::bigint, %(end)s - 1, {MAX_ENTRIES}) WITH ORDINALITY AS s (place, n)
"""


def fill(rig: Rig, records: int) -> None:
    """Add whole rounds until the ledger has about this many records."""
    devices = rig.sizes.devices
    rounds = (records - rig.fleet.records) // devices
    if rounds < 1:
        return
    rig.ledger.cut_blocks()
    with rig.ledger.writing() as writer:  # The lock keeps the cutter off until blocks cover it all.
        start = tables.count_entries(writer.connection)
        with schema.connect(rig.url) as first, schema.connect(rig.url) as second:
            first.execute(_LATEST)
            span = {"start": start, "devices": devices}
            step = max(1, _ROWS_PER_STEP // devices)
            with ThreadPoolExecutor(2) as pool:
                for done in range(0, rounds, step):
                    span |= {"first": done + 1, "last": min(done + step, rounds)}
                    jobs = [
                        pool.submit(first.execute, _ENTRIES, span),
                        pool.submit(second.execute, _READINGS, span),
                    ]
                    for job in jobs:
                        job.result()
                    print(f"  filled {span['last'] / rounds:.0%}", end="\r", file=sys.stderr)
            first.execute("DROP TABLE latest")
        writer.connection.execute(_BLOCKS, {"start": start, "end": start + rounds * devices})
        writer.connection.execute("UPDATE chains SET next_sequence = next_sequence + %s", [rounds])
    for device in rig.fleet.devices:
        device.sequence += rounds
