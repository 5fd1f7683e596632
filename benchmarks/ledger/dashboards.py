"""Times the query of every panel, variable and alert rule, over a week."""

import time
from collections import defaultdict

from gtime.dashboards import alerts, boards
from gtime.ledger import schema
from tests.support import grafana

# What a busy site has besides readings; and a month of minutes for the point that is looked at.
_SITE = """
UPDATE devices SET kind = 'charger';
INSERT INTO devices SELECT -1, now(), '', 'shown', 'charger', '', ARRAY['shown'], 1;
INSERT INTO readings (position, time, device, import_mwh, export_mwh, quality, flags, point)
SELECT n, now() - (43200 - n) * interval '1 min', -1, n, 0, 0, 0, 'shown'
FROM generate_series(0, 43200) n;
INSERT INTO events SELECT n, now(), n / 20 - 1, n, 0, 1 + n % 2, 0, '',
    jsonb_build_object('0', CASE n % 2 WHEN 0 THEN 6 ELSE n / 2 % 2 END, '1', n / 4)
FROM generate_series(0, 199999) n;
INSERT INTO blocks SELECT index + 1 + n, first + count + n * 100, 100,
    now() - (99999 - n) * interval '6 s', '', ''
FROM (SELECT * FROM blocks ORDER BY index DESC LIMIT 1) tip, generate_series(0, 99999) n;
INSERT INTO seals SELECT index, '', '' FROM blocks;
ANALYZE devices, readings, events, blocks, seals;
SET LOCAL jit = off;  -- As for the reader
"""
SCAN = "(One scan of all readings)"


def measure(connection: schema.Connection) -> dict[str, float]:
    """Return the seconds of each query by its title, and leave the ledger as it was."""
    queries = {rule["title"]: rule["data"][0]["model"]["rawSql"] for rule in alerts.rules()}
    for board in boards.every("UTC"):
        name = board["title"]
        queries |= {f"{name}: {v['label']}": v["query"] for v in board["templating"]["list"]}
        queries |= {f"{name}: {p['title']}": p["targets"][0]["rawSql"] for p in board["panels"]}
    queries[SCAN] = "SELECT sum(import_mwh) FROM readings"
    now, chosen = time.time(), defaultdict(lambda: "shown")
    seconds = {}
    with connection.transaction(force_rollback=True):
        connection.execute(_SITE)
        for title, query in queries.items():
            expanded = grafana.expand(query, now - 7 * 86400, now, chosen, timescaledb=True)
            began = time.perf_counter()
            connection.execute(expanded).fetchall()
            seconds[title] = time.perf_counter() - began
    connection.execute("VACUUM FULL ANALYZE devices, events, blocks, seals")
    return seconds
