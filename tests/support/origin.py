"""A solar plant and its customers on a two-bus grid, on the last day of a month."""

import json
from dataclasses import replace
from datetime import UTC, datetime
from itertools import accumulate

from gtime.agreements.rules import issuing
from gtime.inputs import document
from gtime.ledger import runner
from gtime.origin.operations.snapshots import AddSnapshot
from gtime.origin.rules import labels
from gtime.records.filings.origin import Certificate
from gtime.records.filings.site import Ownership

NOON = int(datetime(2026, 6, 30, 12, tzinfo=UTC).timestamp())
HOUR = 3600
BRUSSELS = [50_850_000, 4_350_000]
# Four fifths of the plant's bus heads for the city, and nine tenths of that arrives.
GRID = {
    "buses": [
        {"id": "A", "generation_mw": 100, "load_mw": 20, "technology_mw": {"solar": 25, "gas": 75}},
        {"id": "B", "generation_mw": 0, "load_mw": 72},
    ],
    "lines": [{"from": "A", "to": "B", "sent_mw": 80, "received_mw": 72}],
}


def hourly(device, wh, start=NOON, exports=False, **fields):
    """Return the readings on the edges of some hours."""
    return [
        device.record(*((0, mwh) if exports else (mwh, 0)), time=start + n * HOUR, **fields)
        for n, mwh in enumerate(accumulate((value * 1000 for value in wh), initial=0))
    ]


def meter(bench, point, owner, wh=None, **options):
    device = bench.device(point)
    with bench.ledger.filing() as writer:
        writer.file(Ownership(time=0, subject=point, owner=owner))
    if wh:
        bench.send(device, *hourly(device, wh, **options))
    return device


def plant(bench, wh, *flags, point="park", start=NOON, technology="solar"):
    device = meter(bench, point, "seller", wh, start=start, exports=True, geo=BRUSSELS)
    since = datetime.fromtimestamp(start, UTC).isoformat()
    bench.cli(
        *("plant", "add", point, "--technology", technology, "--capacity-w", "10000"),
        *("--avoided-co2", "400", "--co2-source", "a test", "--from", since, *flags),
    )
    return device


def snapshot(bench, start, end, flows=GRID):
    node = document.parse(json.dumps(flows), "grid")
    return bench.do(AddSnapshot(flows=node, file_hash=bytes(32), start=start, end=end)).entered


def catch_up(bench, now=NOON + 14 * HOUR):
    bench.ledger.cut_blocks()
    for contract in (issuing.CONTRACT, labels.CONTRACT):
        runner.run(replace(bench.ledger, now=lambda: now), contract)
    bench.ledger.cut_blocks()


def issued(bench):
    """Return each certificate's Wh by its id."""
    return {one.position: one.filing.wh for one in bench.ledger.history().filed(Certificate)}
