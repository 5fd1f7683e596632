"""What says how energy is counted: the edition of the rules, and a point's corrections."""

from ..records.filings.corrections import Correction, CorrectionWithdrawal, EnergyRules
from .history import Filed, History, Readable, Registers

LATEST_EDITION = 2

METERED: tuple[Readable, ...] = (Registers, EnergyRules, Correction, CorrectionWithdrawal)
"""What a contract reads if it counts a meter's energy."""


def is_first_edition(history: History) -> bool:
    """A ledger that was founded before the second keeps the first until it is switched."""
    return not history.count([EnergyRules])


def standing(history: History, point: str) -> list[Filed[Correction]]:
    """Return those that have not been withdrawn, in the order of their entries."""
    entered = history.filed(Correction, point)
    withdrawals = history.all(CorrectionWithdrawal, point) if entered else []
    withdrawn = {withdrawal.correction for withdrawal in withdrawals}
    return [filed for filed in entered if filed.position not in withdrawn]
