"""Times every dashboard's queries on ten million readings from 10,000 devices.

Run `python -m benchmarks.dashboards`; with GTIME_TEST_SERVERS it uses TimescaleDB.
"""

import time

from gtime.dashboards import alerts, boards
from gtime.ledger import schema
from tests.support import grafana, servers

# 1,000 readings a device, and a month of minutes more for the one whose dashboard is opened.
SITE = """
ALTER TABLE readings SET (autovacuum_enabled = false);
DROP INDEX readings_point_time_idx;
INSERT INTO devices SELECT n, now(), int8send(n), 'p' || n, 'charger', '', ARRAY['p' || n], 1
FROM generate_series(0, 9999) n;
INSERT INTO contacts SELECT position, now() - position * interval '1 s', now(), 1, 1 FROM devices;
INSERT INTO readings (position, time, device, import_mwh, export_mwh, quality, flags, point)
SELECT n, now() - (9999999 - n) / 10000 * interval '10 min', 1 + n % 9999, n, 0, 0, 0,
    'p' || 1 + n % 9999 FROM (SELECT generate_series(0, 9999999) n) numbers;
INSERT INTO readings (position, time, device, import_mwh, export_mwh, quality, flags, point)
SELECT 10000000 + n, now() - (43200 - n) * interval '1 min', 0, n, 0, 0, 0, 'p0'
FROM generate_series(0, 43200) n;
CREATE INDEX ON readings (point, time);
INSERT INTO events SELECT n, now(), n / 20, n, 0, 1 + n % 2, 0, '',
    jsonb_build_object('0', CASE n % 2 WHEN 0 THEN 6 ELSE n / 2 % 2 END, '1', n / 4)
FROM generate_series(0, 199999) n;
INSERT INTO blocks SELECT n, n * 100, 100, now() - (99999 - n) * interval '6 s', '', ''
FROM generate_series(0, 99999) n;
INSERT INTO seals SELECT index, '', '' FROM blocks;
ANALYZE;
"""


def seconds(connection: schema.Connection, query: str) -> float:
    began = time.perf_counter()
    connection.execute(query).fetchall()
    return time.perf_counter() - began


def measure(connection: schema.Connection) -> None:
    schema.migrate(connection)
    connection.execute(SITE)
    connection.execute("SET jit = off")  # As for the reader
    scan = seconds(connection, "SELECT sum(import_mwh) FROM readings")
    print(f"{scan:7.3f} s  one scan of all readings")
    queries = {rule["title"]: rule["data"][0]["model"]["rawSql"] for rule in alerts.rules()}
    for board in boards.every("UTC"):
        queries |= {one["label"]: one["query"] for one in board["templating"]["list"]}
        queries |= {one["title"]: one["targets"][0]["rawSql"] for one in board["panels"]}
    now, timescaledb = time.time(), schema.has_hypertable(connection)
    for title, query in queries.items():
        chosen = {"point": "p0", "charger": "p0"}
        took = seconds(connection, grafana.expand(query, now - 7 * 86400, now, chosen, timescaledb))
        print(f"{took:7.3f} s  {took / scan:5.2f} of a scan  {title}")


if __name__ == "__main__":
    server = servers.Timescale() if servers.ROOT else servers.Embedded()
    try:
        with schema.connect(server.url) as opened:
            measure(opened)
    finally:
        server.remove()
