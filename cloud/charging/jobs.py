"""Bills sessions as they end, and raises an alert for those that cannot be billed."""

from ..alerts import queries as alerts
from ..ledger import runner
from ..ledger.store import Ledger
from ..records.filings import FOREVER
from .rules import billing, unbilled

_TOLD_FOR_S = 35 * 86_400


def bill(ledger: Ledger) -> None:
    runner.run(ledger, billing.CONTRACT)
    tell_of_unbilled(ledger)


def tell_of_unbilled(ledger: Ledger) -> None:
    since = int(ledger.now()) - _TOLD_FOR_S
    with runner.news(ledger, "unbilled", billing.CONTRACT.reads) as (history, news_since_s):
        for point in billing.charger_points(history):
            if news_since_s([point]) == FOREVER:
                continue
            detail, until = None, FOREVER
            if found := unbilled.of_point(history, point, since, FOREVER):
                detail = (
                    f"{len(found):,} without a bill, the last because {found[-1].why}; "
                    "see `gtime charge unbilled`"
                )
                until = found[-1].start + _TOLD_FOR_S
            alerts.set_one(ledger.connection, "unbilled_sessions", point, detail, until)
