"""JSON documents, read exactly, with errors that say where in them the fault is."""

import difflib
import json
import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import Any

from ..errors import InputError
from .text import is_garbled, read_text

MAX_BYTES = 256 * 2**20
MAX_DEPTH = 32
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?', re.DOTALL)
_NOT_BRACKETS = re.compile(r"[^][{}]+")
_DEEPER = {"[": 1, "{": 1, "]": -1, "}": -1}
_LARGEST = 10**18
_MOST_PLACES = 400


def is_too_deep(text: str) -> bool:
    """Ask before parsing, since the parser recurses."""
    brackets = _NOT_BRACKETS.sub("", _STRING.sub("", text))
    return max(accumulate(map(_DEEPER.__getitem__, brackets)), default=0) > MAX_DEPTH


def read(path: Path) -> "Node":
    return parse(read_text(path, MAX_BYTES), str(path))


def parse(text: str, source: str) -> "Node":
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = dict(pairs)
        if len(members) < len(pairs):
            ((key, _),) = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{source}: {key[:80]!a} appears twice in one object.")
        return members

    if is_garbled(text):
        raise InputError(f"{source} is not UTF-8. Save it as UTF-8.")
    if is_too_deep(text):
        raise InputError(f"{source} is nested deeper than the limit of {MAX_DEPTH} levels.")
    try:
        value = json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=unique
        )
    except json.JSONDecodeError as error:
        raise InputError(f"{source}, line {error.lineno}: not JSON: {error.msg}.") from None
    except (ValueError, InvalidOperation):
        raise InputError(f"{source} holds a number with too many digits.") from None
    return Node(value, source)


@dataclass(frozen=True, slots=True)
class Node:
    """A value and its place. Numbers are `int` or `Decimal`, and may also be written as text."""

    value: Any
    source: str
    path: str = ""

    def refusal(self, problem: str) -> InputError:
        return InputError(f"{self.source}: {self.path or 'the document'} {problem}.")

    def __getitem__(self, key: str) -> "Node":
        if (node := self.get(key)) is None:
            raise self.refusal(f"lacks {key!r}")
        return node

    def get(self, key: str) -> "Node | None":
        """A null counts as absent."""
        value = self._object().get(key)
        return None if value is None else self._member(key, value)

    def optional(self, key: str, default: object) -> "Node":
        return self.get(key) or self._member(key, default)

    def beware_typos(self, *known: str) -> "Node":
        """Other keys are ignored, but not one that was probably meant as an absent, known one."""
        if strange := self._object().keys() - known:
            absent = [name for name in known if name not in self.value]
            for key in sorted(strange):
                for meant in difflib.get_close_matches(key.lower()[:80], absent, 1, 0.8):
                    raise self.refusal(f"has {key[:80]!a}. Was {meant!r} meant? Rename it")
        return self

    def members(self) -> dict[str, "Node"]:
        return {key: self._member(key, value) for key, value in self._object().items()}

    def elements(self) -> list["Node"]:
        if type(self.value) is not list:
            raise self._not("a list")
        return [Node(item, self.source, f"{self.path}[{n}]") for n, item in enumerate(self.value)]

    def text(self) -> str:
        """A whole number passes too, since ids are often written as one."""
        if type(self.value) not in (str, int):
            raise self._not("text")
        return str(self.value)

    def choice(self, allowed: Collection[str]) -> str:
        if self.text() not in allowed:
            raise self._not(" or ".join(allowed))
        return self.text()

    def flag(self) -> bool:
        if type(self.value) is not bool:
            raise self._not("true or false")
        return self.value

    def decimal(self, least: int | None = None) -> Decimal:
        try:
            number = Decimal(self.value) if type(self.value) in (int, str, Decimal) else None
        except InvalidOperation:
            number = None
        if number is None or not number.is_finite():
            raise self._not("a number")
        if number.copy_abs() >= _LARGEST or abs(int(number.as_tuple().exponent)) > _MOST_PLACES:
            raise self._not("a number of at most 18 digits before the point")
        if least is not None and number < least:
            raise self._not(f"at least {least}")
        return number

    def fraction(self, least: int | None = None) -> Fraction:
        return Fraction(self.decimal(least))

    def real(self, least: int | None = None) -> float:
        return float(self.decimal(least))

    def whole(self, least: int | None = 0) -> int:
        if type(self.value) is int and (least or 0) <= self.value < _LARGEST:
            return self.value
        number = self.decimal(least)
        if number != int(number):
            raise self._not("a whole number")
        return int(number)

    def _object(self) -> dict[str, Any]:
        if type(self.value) is not dict:
            raise self._not("an object")
        return self.value

    def _member(self, key: str, value: object) -> "Node":
        return Node(value, self.source, f"{self.path}.{key[:80]}" if self.path else key[:80])

    def _not(self, wanted: str) -> InputError:
        kinds = {dict: "an object", list: "a list", Decimal: str(self.value)[:40]}
        given = kinds.get(type(self.value)) or json.dumps(self.value)[:40]
        return self.refusal(f"must be {wanted}, not {given}")
