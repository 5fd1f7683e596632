"""Exact amounts from cells, whose decimal mark is worked out from all of them together."""

import re
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache

from .model import Channel, Context, FileError, Native

_NUMBER = re.compile(
    r"([+\-\u2212]?(?:\d[\d.,'\u2019 ]{0,40}|[.,]\d{1,40})(?:[eE][+-]?\d{1,2})?)"
    r"(?<! ) ?([kKmM]?[wW][hH]?)?",
    re.ASCII,
)
_MISSING = re.compile(
    r"[-\u2013\u2014?/]*|nan|null|none|nil|#?n[/.]?[adv]\.?|unavailable|unknown|missing|no data",
    re.I,
)
_EITHER = re.compile(r"[+\-\u2212]?[1-9]\d{0,2}[.,]\d{3}")
_FORMS = {
    mark: re.compile(
        rf"[+-]?(\d*|[1-9]\d{{0,2}}([{group}'\u2019 ]\d{{3}})+)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_MARKS = {"point": ".", "comma": ","}
_LARGEST = 10**15


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


@lru_cache(maxsize=65536, typed=True)
def split(cell: str) -> tuple[str, str]:
    """Part '0,25 kWh' into its number and its unit."""
    match = _NUMBER.fullmatch(cell)
    return (match[1], match[2]) if match and match[2] else (cell, "")


def decimal_mark(channels: Sequence[Channel], context: Context) -> str:
    if context.options.decimal_mark:
        return _MARKS[context.options.decimal_mark]
    texts = {
        sample.text: sample.line
        for channel in channels
        for sample in reversed(channel.samples)
        if not isinstance(sample.text, Native) and is_number(sample.text)
    }
    marked = [text for text in texts if "." in text or "," in text]
    votes = [
        mark for text in marked if not _EITHER.fullmatch(text) for mark in _FORMS
        if _FORMS[mark].fullmatch(text)
    ]  # fmt: skip
    ambiguous = list(filter(_EITHER.fullmatch, marked))
    if votes or not ambiguous:
        return max(_FORMS, key=votes.count)
    example = min(ambiguous, key=texts.__getitem__)
    mark, separator = example[-4], context.understood.get("separator")
    # Beside 949, the value 8,298 is in the thousands.
    hundreds = any(len(s.text) == 3 and s.text.isdigit() for c in channels for s in c.samples)
    small_unit = all((context.options.unit or channel.unit) in ("Wh", "W") for channel in channels)
    if hundreds and small_unit:
        context.warn(f"{example} is read as {example.replace(mark, '')}. See --decimal-mark.")
        return "." if mark == "," else ","
    usual = {";": ",", ",": "."}.get(separator or "")
    if not hundreds and (mark == usual or (mark == "." and not small_unit)):
        return mark
    raise FileError(
        f"{example} could be {example.replace(',', '.')} or {example.replace(mark, '')}. "
        "Say which with --decimal-mark point or comma.",
        texts[example],
    )


def read(cell: str, mark: str, line: int) -> Decimal | None:
    if is_missing(cell):
        return None
    if not is_number(cell):
        raise FileError(f"{cell[:40]!r} is not a number. Correct it, or leave it empty.", line)
    mark = "." if isinstance(cell, Native) else mark
    text = cell.replace("\u2212", "-")
    if not _FORMS[mark].fullmatch(text):
        raise FileError(
            f"{cell!r} is not a number with the decimal mark {mark!r}. "
            "Keep to one mark, or name it with --decimal-mark.",
            line,
        )
    amount = Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
    if abs(amount) >= _LARGEST:
        raise FileError(f"{cell} is too large for a meter's value.", line)
    return amount
