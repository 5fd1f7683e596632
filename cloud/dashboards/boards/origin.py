"""Certificates issued and cancelled, a point's coverage, and the agreements' statements."""

from ..model import Dashboard, columns, stat, table

_ISSUED = "report.certificates WHERE $__timeFilter(hour)"
_CANCELLED = "report.cancellations WHERE $__timeFilter(hour)"

DASHBOARD = Dashboard(
    "origin",
    "Origin",
    (
        stat("Certified", f"SELECT sum(wh) / 1e3 FROM {_ISSUED}", "kwatth"),
        stat("Claimed by consumers", f"SELECT sum(covered_wh) / 1e3 FROM {_CANCELLED}", "kwatth"),
        stat("Lost on the way", f"SELECT sum(lost_wh) / 1e3 FROM {_CANCELLED}", "kwatth"),
        stat("Avoided CO2", f"SELECT sum(avoided_g) / 1e3 FROM {_ISSUED}", "masskg"),
        columns(
            "Certified by hour",
            f"""
            SELECT hour AS time, technology AS metric, sum(wh) / 1e3 AS value
            FROM {_ISSUED} GROUP BY 1, 2 ORDER BY 1
            """,
            "kwatth",
        ),
        columns(
            "Coverage of the point",
            """
            SELECT start AS time, covered / 1e3 AS "Covered",
                import_mwh / 1e6 - covered / 1e3 AS "Not covered"
            FROM report.energy(${point:sqlstring}, $__timeFrom(), $__timeTo(), 'hour') e, LATERAL (
                SELECT CASE WHEN e.import_mwh IS NOT NULL THEN coalesce(sum(covered_wh), 0) END
                FROM report.cancellations
                WHERE point = ${point:sqlstring} AND hour >= e.start AND hour < e."end"
            ) c (covered) ORDER BY 1
            """,
            "kwatth",
        ),
        table(
            "Statements",
            """
            SELECT agreement AS "Agreement", start AS "From", revision AS "Revision",
                provisional AS "Provisional", delivered_wh / 1e3 AS "Delivered (kWh)",
                shortfall_wh / 1e3 AS "Shortfall (kWh)", total AS "Buyer owes",
                currency AS "Currency"
            FROM report.invoices ORDER BY start DESC, agreement LIMIT 200
            """,
            width=24,
        ),
    ),
    variables={"point": "SELECT name FROM report.points ORDER BY 1"},
    since="now-7d",
)
