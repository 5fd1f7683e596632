"""Every contract that an installation runs."""

from ..ledger import contracts
from ..ledger.audit import Progress
from ..ledger.replay import Report
from ..ledger.store import Ledger
from ..origin import network_charges, registrar

_CHECKS = {**registrar.CHECKS, **network_charges.CHECKS}


def replay(ledger: Ledger, report: Report, progress: Progress = lambda done, total: None) -> None:
    """Add to an audit's report."""
    contracts.replay(ledger.connection, _CHECKS, report, progress)
