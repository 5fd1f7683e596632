"""SQL for lists that no rule depends on."""

from ..ledger.database_history import DatabaseHistory
from ..metering.queries import directory


def certificates(
    history: DatabaseHistory, account: str | None, below: int, limit: int | None
) -> list[int]:
    """Return, newest first, the certificates that were ever an account's or claimed for it."""
    owned = list(directory.owned_by(history, account)) if account is not None else []
    numbers = history.connection.execute(
        "SELECT DISTINCT coalesce((body -> 'certificate')::bigint, position) AS id FROM filings"
        " WHERE (type = 'certificate' AND (%(all)s OR body ->> 'owner' = %(account)s)"
        " OR type = 'transfer' AND subject = %(account)s"
        " OR type = 'cancellation' AND subject = ANY(%(points)s))"
        " AND coalesce((body -> 'certificate')::bigint, position) < %(below)s"
        " ORDER BY 1 DESC LIMIT %(limit)s",
        {
            "all": account is None,
            "account": account,
            "points": owned,
            "below": below,
            "limit": limit,
        },
    )
    return [number for (number,) in numbers]
