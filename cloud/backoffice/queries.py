"""What the ledger holds under an account's name."""

from ..accounts.texts import is_reference
from ..ledger.schema import Connection

_NAMING = """
    FROM filings WHERE %(account)s IN (
        body ->> 'account', body ->> 'owner', body ->> 'holder', body ->> 'seller',
        body ->> 'buyer', body ->> 'entered_by', CASE type
            WHEN 'transfer' THEN subject WHEN 'member statement' THEN split_part(subject, '/', 2)
        END
    )
"""
_TEXTS = f"""
    SELECT DISTINCT text FROM (
        SELECT jsonb_path_query(body, CASE type
            WHEN 'opening' THEN '$.where' WHEN 'label' THEN '$.title' ELSE '$.appliances[*].name'
        END::jsonpath) #>> '{{}}' AS text
        {_NAMING} AND type IN ('opening', 'label', 'household')
    ) typed WHERE text <> '' ORDER BY 1
"""


def entries_naming(connection: Connection, account: str) -> dict[str, int]:
    """Count them by type."""
    query = f"SELECT type, count(*) {_NAMING} GROUP BY 1 ORDER BY 1"
    return dict(connection.execute(query, {"account": account}).fetchall())


def texts_in_the_ledger(connection: Connection, account: str) -> list[str]:
    """Return those that the first release entered as they were typed."""
    typed = connection.execute(_TEXTS, {"account": account})
    return [text for (text,) in typed if not is_reference(text)]


def forget_suggestions(connection: Connection, account: str) -> None:
    connection.execute("DELETE FROM suggestions WHERE account = %s", [account])
