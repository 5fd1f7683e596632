"""The routes outside the versioned API: the page itself, health and metrics."""

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psycopg
from fastapi import APIRouter, Response
from fastapi.responses import FileResponse, JSONResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from ...ledger import alerts, status, tables
from ...ledger.schema import Connection
from ..context import Installation, Present, Watcher

router = APIRouter(tags=["monitoring"])

_COUNTERS = {
    "records": "Records in the ledger",
    "flagged": "Records that are chained but not billable",
    "blocks": "Blocks cut",
    "final_blocks": "Blocks with a quorum of seals",
}
_GAUGES = {
    "devices": "Meters and chargers in service",
    "entries_awaiting_block": "Entries that are in no block yet",
}


@router.get("/", include_in_schema=False)
async def get_page() -> Response:
    return FileResponse(Path(__file__).parent.parent / "static" / "index.html")


@router.get("/health")
def get_health(context: Installation) -> Response:
    """200 while the database holds the ledger, else 503."""
    ok = False
    with suppress(psycopg.Error), context.open_ledger() as ledger:
        ok = tables.count_entries(ledger.connection) > 0
    return JSONResponse({"ok": ok}, 200 if ok else 503)


@router.get("/metrics")
def get_metrics(caller: Watcher, past: Present) -> Response:
    """For Prometheus. No series names a point or a device."""
    return Response(generate_latest(_Figures(past.connection)), media_type=CONTENT_TYPE_PLAIN_0_0_4)


class _Figures(Collector):
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def collect(self) -> Iterator[Metric]:
        summary = status.summary(self._connection)
        for name, meaning in _COUNTERS.items():
            yield CounterMetricFamily(f"gtime_{name}", meaning, summary[name])
        for name, meaning in _GAUGES.items():
            yield GaugeMetricFamily(f"gtime_{name}", meaning, summary[name])
        for event, time in (
            ("block", summary["last_block_time"]),
            ("audit", alerts.last_audit_s(self._connection)),
        ):
            if time is not None:
                name = f"gtime_last_{event}_timestamp_seconds"
                yield GaugeMetricFamily(name, f"When the last {event} was made", time)
        refused = CounterMetricFamily("gtime_refused", "Messages refused", labels=["reason"])
        for reason, total in summary["refused"].items():
            refused.add_metric([reason], total)
        yield refused
        firing = Counter(alert["name"] for alert in alerts.firing(self._connection))
        gauge = GaugeMetricFamily("gtime_alerts", "Alerts that are firing", labels=["name"])
        for name in sorted({*alerts.NAMES, *firing}):
            gauge.add_metric([name], firing[name])
        yield gauge
