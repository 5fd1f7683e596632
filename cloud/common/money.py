"""Exact money. In the ledger a price or an amount is a decimal written as text."""

import re
from decimal import Decimal
from fractions import Fraction

from ..errors import FieldError, InputError

# ISO 4217's exceptions to two decimal places.
_WITHOUT_PLACES = "BIF CLP DJF GNF ISK JPY KMF KRW PYG RWF UGX VND VUV XAF XOF XPF"
_WITH_THREE_PLACES = "BHD IQD JOD KWD LYD OMR TND"
_PLACES = dict.fromkeys(_WITHOUT_PLACES.split(), 0) | dict.fromkeys(_WITH_THREE_PLACES.split(), 3)


def currency(text: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", text):
        raise InputError(f"{text[:40]!r} is not a currency. Give its code, such as EUR.")
    return text.upper()


def number(text: str, *, signed: bool = True) -> str:
    """Check a typed price or share, and return it as the ledger keeps it."""
    if not re.fullmatch(r"-?(\d{1,12}(\.\d{1,9})?|\.\d{1,9})", text.strip(), re.ASCII):
        raise InputError(f"{text[:40]!r} is not a number. Write it as 0.125, with a point.")
    if not signed and Decimal(text) < 0:
        raise InputError(f"{text} may not be negative.")
    return f"{Decimal(text):f}"


def minor_unit(code: str) -> Fraction:
    return Fraction(1, 10 ** _PLACES.get(code, 2))


def rounded(amount: Fraction, code: str) -> str:
    """Round to the currency's minor unit, half to even."""
    return f"{Decimal(f'{round(amount / minor_unit(code))}e-{_PLACES.get(code, 2)}'):f}"


def difference(new: str, old: str, code: str) -> str:
    return rounded(Fraction(new) - Fraction(old), code)


def approximate(amount: Fraction) -> Decimal:
    """Show a price or a part of a sum that may have no end, to twelve places."""
    return Decimal(f"{Decimal(f'{round(amount * 10**12)}e-12').normalize():f}")


def number_of(field: str, text: str, *, signed: bool = True) -> str:
    """Like `number`, with an error that names the field."""
    try:
        return number(text, signed=signed)
    except InputError as error:
        raise FieldError(field, f": {error}") from None


def share_of(field: str, percent: str) -> Decimal:
    """Return a typed percentage as an exact part of 1."""
    share = Decimal(number_of(field, percent.rstrip("% "))).scaleb(-2)
    if not 0 <= share <= 1:
        raise FieldError(field, " takes a percentage from 0 to 100.")
    return share
