"""Coordinated charging: a substation's plan against its limit, and what sessions cost."""

from ..model import Dashboard, lines, stat, table

_BILLS = 'report.bills WHERE $__timeFilter("end")'

DASHBOARD = Dashboard(
    "charging",
    "Coordinated charging",
    (
        stat("Charged", f"SELECT sum(energy_mwh) / 1e6 FROM {_BILLS}", "kwatth", 12),
        stat(
            "Inside the schedule",
            f"SELECT 100 * sum(inside_mwh) / nullif(sum(energy_mwh), 0) FROM {_BILLS}",
            "percent",
            12,
        ),
        lines(
            "Planned load",
            """
            WITH runs AS MATERIALIZED (
                SELECT * FROM report.charging_plans WHERE substation = ${substation:sqlstring}
            )
            SELECT tick AS time, limit_w AS "Limit", (
                SELECT coalesce(sum(power_w), 0) FROM runs
                WHERE start <= tick + interval '1 minute' AND tick + interval '1 minute' < "end"
            ) AS "Planned"
            FROM report.site, generate_series(
                date_bin('5 minutes', now(), 'epoch'), now() + interval '24 hours', '5 minutes'
            ) tick, report.charging_limits
            WHERE substation = ${substation:sqlstring}
                AND local_hour = extract(hour FROM tick AT TIME ZONE (':' || zone))
            ORDER BY 1
            """,
            "watt",
            width=24,
        ),
        table(
            "Sessions",
            f"""
            SELECT point AS "Charger", start AS "Start", energy_mwh / 1e6 AS "Energy (kWh)",
                inside_mwh / 1e6 AS "Inside (kWh)", source AS "Source", total AS "Driver owes",
                saving AS "Saving", currency AS "Currency"
            FROM {_BILLS} ORDER BY start DESC LIMIT 200
            """,
            width=24,
        ),
    ),
    variables={"substation": "SELECT DISTINCT substation FROM report.charging_limits ORDER BY 1"},
    until="now+24h",
)
