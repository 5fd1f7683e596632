"""Blocks, seals, how far each lags, and what was refused."""

from ..model import Dashboard, columns, stat, table

DASHBOARD = Dashboard(
    "ledger",
    "Ledger",
    (
        stat("Blocks", "SELECT blocks FROM report.ledger"),
        stat("Blocks awaiting seals", "SELECT blocks - final_blocks FROM report.ledger"),
        stat("Entries awaiting a block", "SELECT entries_awaiting_block FROM report.ledger"),
        stat(
            "Since the last block",
            "SELECT extract(epoch FROM now() - last_block_time) FROM report.ledger",
            "s",
        ),
        columns(
            "Entries put in blocks",
            """
            SELECT $__timeGroupAlias(time, $__interval), sum(entries) AS "Entries"
            FROM report.blocks WHERE $__timeFilter(time) GROUP BY 1 ORDER BY 1
            """,
            "none",
        ),
        table(
            "Latest blocks",
            """
            SELECT index AS "Block", time AS "Time", entries AS "Entries", seals AS "Seals",
                final AS "Final", hash AS "Hash"
            FROM report.blocks ORDER BY index DESC LIMIT 100
            """,
        ),
        table(
            "Miners",
            """
            SELECT name AS "Miner", sealed_blocks AS "Sealed", blocks - sealed_blocks AS "Behind"
            FROM report.miners, report.ledger ORDER BY name
            """,
        ),
        table(
            "Refused",
            """
            SELECT reason AS "Reason", sum(total) AS "Messages", max(latest) AS "Latest"
            FROM report.refusals GROUP BY 1 ORDER BY 1
            """,
        ),
        table(
            "Quarantine",
            """
            SELECT received AS "Received", sender AS "Sender", reason AS "Reason",
                detail AS "Detail"
            FROM report.quarantine WHERE $__timeFilter(received) ORDER BY 1 DESC LIMIT 100
            """,
            width=24,
        ),
    ),
)
