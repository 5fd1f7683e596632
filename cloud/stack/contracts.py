"""Every contract that an installation runs."""

from ..charging import billing, bookings, plans
from ..community import statements
from ..ledger import contracts
from ..ledger.replay import Report
from ..ledger.store import Ledger
from ..origin import network_charges, registrar
from ..progress import Progress, unreported
from ..records.filings import Filing
from ..records.filings.charging import Bill, Booking, ChargingPlan
from ..records.filings.community import MemberStatement, Settlement

_CHECKS: dict[type[Filing], contracts.Check] = {
    **registrar.CHECKS,
    **network_charges.CHECKS,
    ChargingPlan: plans.check,
    Booking: bookings.check,
    Bill: billing.check,
    Settlement: statements.check,
    MemberStatement: statements.check_statement,
}


def replay(ledger: Ledger, report: Report, progress: Progress = unreported) -> None:
    """Add to an audit's report."""
    contracts.replay(ledger.connection, _CHECKS, report, progress)
