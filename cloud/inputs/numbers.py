"""Numbers as people and spreadsheets write them."""

import re
from decimal import Decimal

from ..errors import InputError

_SPACES = "[ \u00a0\u202f\u2009'\u2019]"
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,2})?", re.ASCII)
_GROUPED = re.compile(
    rf"[+-]?\d{{1,3}}(?P<group>{_SPACES}|[.,])\d{{3}}((?P=group)\d{{3}})*", re.ASCII
)


class Decimals:
    """Reads the numbers of one file, which must keep to one decimal mark."""

    def __init__(self) -> None:
        self._mark: str | None = None

    def read(self, text: str, place: str) -> float:
        return float(self._plain(text, place))

    def exact(self, text: str, place: str) -> Decimal:
        return Decimal(self._plain(text, place))

    def _plain(self, text: str, place: str) -> str:
        number = text.replace("\u2212", "-")
        at = max(number.rfind("."), number.rfind(","))
        whole_part, mark, rest = (
            (number[:at], number[at], number[at + 1 :]) if at >= 0 else (number, "", "")
        )
        grouped = _GROUPED.fullmatch(whole_part)
        if grouped and grouped["group"] != mark:
            whole_part = whole_part.replace(grouped["group"], "")
        number = f"{whole_part}.{rest}" if mark else whole_part
        if not _PLAIN.fullmatch(number):
            problem = f"{text[:40]!r} is not a number" if text else "a value is missing"
            raise InputError(f"{place}: {problem}.")
        self._mark = self._mark or mark
        if mark not in ("", self._mark):
            raise InputError(
                f"{place}: {text!r} has the decimal mark {mark!r}, unlike earlier values. "
                "Save the file with one decimal mark and no thousands separators."
            )
        return number


def whole(text: str, place: str) -> int:
    """Read a whole number. '7.400' is refused, since it could be 7.4 or 7400."""
    grouped = _GROUPED.fullmatch(text)
    digits = text
    if grouped and (grouped["group"] not in ".," or text.count(grouped["group"]) > 1):
        digits = text.replace(grouped["group"], "")
    if re.fullmatch(r"\d([.,]\d+)?[eE]\+?\d\d?", digits, re.ASCII):
        digits = f"{Decimal(digits.replace(',', '.')).normalize():f}"
    match = re.fullmatch(r"\+?(\d{1,18})([.,]00?)?", digits, re.ASCII)
    if match is None:
        raise InputError(
            f"{place}: {text[:40]!r} is not plainly a whole number. Write digits only."
        )
    return int(match[1])
