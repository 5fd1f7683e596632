"""The arithmetic of a bill. The offline verifier uses it too."""

from collections.abc import Sequence
from fractions import Fraction

from ...common import money
from ...records.filings.charging import BillLine

_MWH_PER_KWH = 10**6


def total_and_saving(
    lines: Sequence[BillLine], discount_pct: int, fee_per_kwh: str, currency: str
) -> tuple[str, str]:
    """A negative price is paid out in full, discounted or not."""
    full = sum((Fraction(line.price) + Fraction(fee_per_kwh)) * line.mwh for line in lines)
    eligible = sum(
        max(Fraction(line.price), Fraction()) * line.mwh for line in lines if line.discounted
    )
    saving = eligible * Fraction(discount_pct, 100 * _MWH_PER_KWH)
    total = Fraction(full) / _MWH_PER_KWH - saving
    return money.rounded(total, currency), money.rounded(saving, currency)


def keeps_discount(inside_mwh: int, need_mwh: int, scheduled_mwh: int, tolerance_pct: int) -> bool:
    """Declaring too much would buy early slots. A plan that falls short is no driver's fault."""
    promised = min(need_mwh, scheduled_mwh)
    return 100 * abs(inside_mwh - promised) <= tolerance_pct * promised
