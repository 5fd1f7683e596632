"""Which devices are heard, how far behind they are, and where."""

from ..model import Dashboard, places, stat, table

DASHBOARD = Dashboard(
    "fleet",
    "Fleet",
    (
        stat("Devices", "SELECT count(*) FROM report.devices"),
        stat("Online", "SELECT count(*) FROM report.devices WHERE online"),
        stat("Offline", "SELECT count(*) FROM report.devices WHERE NOT online"),
        stat("Largest backlog", "SELECT max(backlog_s) FROM report.devices", "s"),
        table(
            "Last seen",
            """
            SELECT name AS "Device", kind AS "Kind", online AS "Online",
                last_seen AS "Last seen", backlog_s AS "Backlog (s)"
            FROM report.devices ORDER BY online, backlog_s DESC, name
            """,
        ),
        places(
            "Map",
            """
            SELECT name, latitude, longitude, online FROM report.devices
            WHERE latitude IS NOT NULL ORDER BY name
            """,
        ),
        table(
            "Alerts",
            """
            SELECT name AS "Alert", subject AS "Subject", since AS "Since", detail AS "Detail"
            FROM report.alerts ORDER BY name, subject
            """,
            width=24,
        ),
    ),
)
