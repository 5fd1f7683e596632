"""The state of a ledger at a glance."""

from typing import Any, TypedDict

from . import schema, seals, tables
from .quarantine import ROUTINE
from .schema import Connection, scalar


class Summary(TypedDict):
    timescaledb: bool
    devices: int
    records: int
    flagged: int
    blocks: int
    final_blocks: int
    miners: list[dict[str, Any]]
    quorum: int
    evidence: list[dict[str, Any]]
    last_block_time: int | None
    entries_awaiting_block: int
    quarantined: int
    refused: dict[str, int]


def summary(connection: Connection) -> Summary:
    tip = tables.load_tip(connection)
    entries = tables.count_entries(connection)
    refused: dict[str, int] = dict(
        connection.execute("SELECT reason, sum(total)::bigint FROM refusals GROUP BY 1")
    )
    return {
        "timescaledb": schema.has_hypertable(connection),
        "devices": scalar(connection, "SELECT count(*) FROM active_devices WHERE kind <> 'miner'"),
        "records": scalar(
            connection,
            "SELECT ((SELECT coalesce(sum(next_sequence), 0) FROM chains) - (SELECT"
            " coalesce(sum(last_missing - first_missing + 1), 0) FROM gaps))::bigint",
        ),
        "flagged": scalar(connection, "SELECT count(*) FROM flagged"),
        "blocks": tip.index,
        "final_blocks": tables.final_blocks(connection),
        "miners": seals.miners(connection),
        "quorum": seals.rule_at(connection, entries).quorum,
        "evidence": seals.latest_evidence(connection),
        "last_block_time": tip.time or None,
        "entries_awaiting_block": entries - tip.first,
        "quarantined": sum(total for reason, total in refused.items() if reason not in ROUTINE),
        "refused": refused,
    }
