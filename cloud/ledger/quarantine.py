"""What ingest refused, and why. Everything is counted; the latest of each kind is kept."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from ..records.record import MAX_RECORD_BYTES
from .schema import Connection

KEPT_PER_SENDER_AND_REASON = 32
STRANGERS = "unenrolled"  # They share one allowance, since anyone can make up ids.


class Reason(StrEnum):
    MALFORMED = "malformed"
    OVERSIZED = "oversized"
    UNKNOWN_DEVICE = "unknown_device"
    REVOKED = "revoked"
    WRONG_TOPIC = "wrong_topic"
    BAD_SIGNATURE = "bad_signature"
    BROKEN_LINK = "broken_link"
    CONFLICT = "conflict"
    INSIDE_GAP = "inside_gap"
    MISMATCH_REPORTED = "mismatch_reported"
    DUPLICATE = "duplicate"
    OUT_OF_ORDER = "out_of_order"


# Part of normal life with an unreliable broker, so not worth keeping.
ROUTINE = (Reason.DUPLICATE, Reason.OUT_OF_ORDER)


@dataclass(frozen=True, slots=True)
class Refusal:
    sender: str
    reason: Reason
    detail: str
    data: bytes


def store(connection: Connection, refusals: Sequence[Refusal]) -> None:
    """Record refusals. Call it with the writers' lock held."""
    if not refusals:
        return
    totals = Counter((refusal.sender, refusal.reason.value) for refusal in refusals)
    kept: dict[tuple[str, str], dict[bytes, str]] = defaultdict(dict)
    for refusal in refusals:
        if refusal.reason not in ROUTINE:
            detail = refusal.detail[:200].encode("unicode_escape").decode()
            kept[refusal.sender, refusal.reason.value][refusal.data[:MAX_RECORD_BYTES]] = detail
    with connection.cursor() as cursor:
        cursor.executemany(
            "INSERT INTO refusals AS r (sender, reason, total) VALUES (%s, %s, %s)"
            " ON CONFLICT (sender, reason)"
            " DO UPDATE SET total = r.total + excluded.total, latest = now()",
            [(*kind, total) for kind, total in totals.items()],
        )
        cursor.executemany(
            "INSERT INTO quarantine (sender, reason, excerpt, detail)"
            " SELECT %(sender)s, %(reason)s, %(excerpt)s, %(detail)s WHERE NOT EXISTS"
            " (SELECT FROM quarantine"
            " WHERE (sender, reason, excerpt) = (%(sender)s, %(reason)s, %(excerpt)s))",
            [
                {"sender": sender, "reason": reason, "excerpt": excerpt, "detail": detail}
                for (sender, reason), items in kept.items()
                for excerpt, detail in list(items.items())[-KEPT_PER_SENDER_AND_REASON:]
            ],
        )
        cursor.executemany(
            "DELETE FROM quarantine WHERE id IN (SELECT id FROM quarantine"
            " WHERE sender = %s AND reason = %s ORDER BY id DESC OFFSET %s)",
            [(*kind, KEPT_PER_SENDER_AND_REASON) for kind in kept],
        )
