"""gtime status"""

from ..alerts.operations import CheckHealth, GetStatus, ListQuarantined
from . import changes, output
from .arguments import Arguments, Commands, do, home_of

_QUARANTINED_SHOWN = 10


def register(commands: Commands) -> None:
    commands.listed("status", _status)


def _status(arguments: Arguments) -> None:
    summary = do(arguments, GetStatus)
    latest = do(arguments, ListQuarantined, limit=_QUARANTINED_SHOWN)
    endpoints = home_of(arguments).running_endpoints() or {}
    services = {
        "running": bool(endpoints),
        "healthy": bool(endpoints) and do(arguments, CheckHealth),
        "mqtt": endpoints.get("mqtt"),
        "web": endpoints.get("web"),
    }
    changes.note_edition(arguments)
    if arguments.json:
        output.print_json({**services, **summary, "quarantine": latest})
        return
    refused = ", ".join(
        f"{total:,} {reason}" for reason, total in sorted(summary["refused"].items())
    )
    miners = ", ".join("{name} ({sealed_blocks:,} sealed)".format(**m) for m in summary["miners"])
    state = "running" if services["healthy"] else "running, but the broker is NOT REACHED"
    output.print_fields(
        {
            "Services": f"{state}; {services['mqtt']}, {services['web']}"
            if endpoints
            else "stopped",
            "Database": "TimescaleDB" if summary["timescaledb"] else "PostgreSQL",
            "Devices": f"{summary['devices']:,}",
            "Records": f"{summary['records']:,}, of which {summary['flagged']:,} flagged",
            "Blocks": f"{summary['blocks']:,}, of which {summary['final_blocks']:,} final",
            "Miners": f"{miners or 'none'}; the quorum is {summary['quorum']}",
            "Awaiting a block": f"{summary['entries_awaiting_block']:,} entries",
            "Last block (UTC)": output.utc(summary["last_block_time"]),
            "Refused": refused or "nothing",
        }
    )
    if summary["evidence"]:
        print()
        output.print_table(
            ("Refused to seal (UTC)", "Miner", "Reason"),
            ((output.utc(row["time"]), row["miner"], row["reason"]) for row in summary["evidence"]),
        )
    if latest:
        print()
        output.print_table(
            ("Quarantined (UTC)", "Sender", "Reason", "Detail"),
            (
                (output.utc(row["time"]), row["sender"], row["reason"], row["detail"])
                for row in latest
            ),
        )
