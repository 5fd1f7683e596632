"""One charger: its pilot's states, its sessions and its faults."""

from ..model import Dashboard, table, timeline

_STATES = "report.charger_states WHERE charger = ${charger:sqlstring}"

DASHBOARD = Dashboard(
    "chargers",
    "Chargers",
    (
        timeline(
            "Pilot state",
            f"""
            SELECT time, state AS "State" FROM (
                (SELECT $__timeFrom()::timestamptz AS time, position, state
                FROM {_STATES} AND time < $__timeFrom() ORDER BY position DESC LIMIT 1)
                UNION ALL
                SELECT time, position, state FROM {_STATES} AND $__timeFilter(time)
            ) states ORDER BY time, position
            """,
        ),
        table(
            "Sessions",
            """
            SELECT began AS "Began", ended AS "Ended", energy_mwh / 1e6 AS "Energy (kWh)",
                CASE WHEN open THEN 'still open' ELSE reason END AS "End", tag AS "Tag"
            FROM report.sessions WHERE charger = ${charger:sqlstring}
                AND (began > $__timeTo() OR ended < $__timeFrom()) IS NOT TRUE
            ORDER BY began DESC, begin_sequence DESC
            """,
        ),
        table(
            "Faults",
            f"""
            SELECT CASE WHEN dated THEN time END AS "Time", state AS "State", reason AS "Reason"
            FROM {_STATES} AND $__timeFilter(time)
                AND state IN ('fault', 'latched fault', 'E') ORDER BY position DESC
            """,
        ),
    ),
    variables={"charger": "SELECT name FROM report.devices WHERE kind = 'charger' ORDER BY 1"},
    since="now-7d",
)
