"""One metering point: power, energy by local day and hour, voltage and data quality."""

from ..model import Dashboard, bars, columns, lines, table

_READINGS = (
    "report.readings WHERE point = ${point:sqlstring} AND $__timeFilter(time)"
    " AND utc_day BETWEEN $__timeFrom()::timestamptz - interval '24 h' AND $__timeTo()"
)
_DAYS = "report.energy(${point:sqlstring}, $__timeFrom(), $__timeTo(), 'day')"
_HOURS = "report.energy(${point:sqlstring}, $__timeFrom(), $__timeTo(), 'hour')"
# As text, so that no viewer's time zone can move it.
_DAY = "to_char(local_start, 'YYYY-MM-DD') AS \"Day\""
_KWH = 'import_mwh / 1e6 AS "Import", export_mwh / 1e6 AS "Export"'

DASHBOARD = Dashboard(
    "point",
    "Metering point",
    (
        lines(
            "Power",
            f"""
            SELECT $__timeGroupAlias(time, $__interval, NULL), avg(power_mw) / 1000 AS "Power"
            FROM {_READINGS} AND billable GROUP BY 1 ORDER BY 1
            """,
            "watt",
            width=24,
        ),
        bars("Energy by local day", f"SELECT {_DAY}, {_KWH} FROM {_DAYS} ORDER BY start", "kwatth"),
        columns(
            "Energy by hour",
            f"""
            SELECT start AS time, import_mwh / 1e6 AS "Import", -export_mwh / 1e6 AS "Export"
            FROM {_HOURS} ORDER BY 1
            """,
            "kwatth",
        ),
        lines(
            "Voltage",
            f"""
            SELECT $__timeGroupAlias(time, $__interval, NULL), min(voltage_mv) / 1e3 AS "Lowest",
                avg(voltage_mv) / 1000 AS "Mean", max(voltage_mv) / 1e3 AS "Highest"
            FROM {_READINGS} AND billable GROUP BY 1 ORDER BY 1
            """,
            "volt",
        ),
        columns(
            "Quality of readings",
            f"""
            SELECT $__timeGroupAlias(time, $__interval),
                count(*) FILTER (WHERE billable AND NOT estimated) AS "Measured",
                count(*) FILTER (WHERE billable AND estimated) AS "Estimated",
                count(*) FILTER (WHERE NOT billable) AS "Flagged"
            FROM {_READINGS} GROUP BY 1 ORDER BY 1
            """,
            "none",
        ),
        table(
            "Quality of days",
            f"""
            SELECT {_DAY}, import_mwh / 1e6 AS "Import (kWh)", export_mwh / 1e6 AS "Export (kWh)",
                source AS "Source", complete AS "Complete"
            FROM {_DAYS} ORDER BY start DESC
            """,
            width=24,
        ),
    ),
    variables={"point": "SELECT name FROM report.points ORDER BY 1"},
    since="now-7d",
)
