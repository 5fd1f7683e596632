"""An energy community: its price between the grid's two, its volume, and its settlements."""

from ..model import Dashboard, columns, lines, stat, table

_CLEARINGS = "report.clearings WHERE community = ${community:sqlstring} AND $__timeFilter(start)"

DASHBOARD = Dashboard(
    "community",
    "Energy community",
    (
        stat("Traded locally", f"SELECT sum(volume_wh) / 1e3 FROM {_CLEARINGS}", "kwatth", 8),
        stat(
            "Mean local price",
            f"SELECT sum(price * volume_wh) / nullif(sum(volume_wh), 0) FROM {_CLEARINGS}",
            width=8,
        ),
        stat("Missing readings", f"SELECT sum(missing_members) FROM {_CLEARINGS}", width=8),
        lines(
            "Prices per kWh",
            f"""
            SELECT start AS time, retail AS "Retail", price AS "Local", feed_in AS "Feed-in"
            FROM {_CLEARINGS} ORDER BY 1
            """,
            "none",
        ),
        columns(
            "Volume",
            f'SELECT start AS time, volume_wh / 1e3 AS "Traded" FROM {_CLEARINGS} ORDER BY 1',
            "kwatth",
        ),
        table(
            "Settlements",
            """
            SELECT start AS "From", revision AS "Revision", provisional AS "Provisional",
                volume_wh / 1e3 AS "Traded (kWh)", members_total AS "Members pay",
                grid_total AS "Owed to the grid", network_total AS "Owed to the network",
                operator_total AS "Owed to the operator", currency AS "Currency"
            FROM report.settlements WHERE community = ${community:sqlstring} ORDER BY start DESC
            """,
            width=24,
        ),
    ),
    variables={"community": "SELECT name FROM report.communities ORDER BY 1"},
    since="now-7d",
)
