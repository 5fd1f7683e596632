"""What the detail of an event or of a session's record says. See docs/wire-format.md.

A device may sign any detail, so a value of the wrong type is missing, and not an error.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeVar

Value = TypeVar("Value")

SESSION_BEGAN, SESSION_ENDED = 0, 1
"""Under key 0 of a session's record."""


@dataclass(frozen=True)
class SessionEdge:
    """A record whose detail is not understood neither begins nor ends a session."""

    begins: bool
    ends: bool
    number: int | None
    """The sequence number of the record that began the session."""
    reason: str | None
    tag: str | None


@dataclass(frozen=True)
class Outcome:
    """A device's word on a numbered command or update."""

    number: int | None
    said: str | None
    """`done`, or why not."""
    result: object
    """The answer, if it was asked a question."""

    @property
    def is_done(self) -> bool:
        return self.said == "done"


@dataclass(frozen=True)
class SignedOcmf:
    payload: str
    signature: bytes


def session_edge(detail: Mapping[int, object]) -> SessionEdge:
    edge = _value(detail, 0, int)
    return SessionEdge(
        begins=edge == SESSION_BEGAN,
        ends=edge == SESSION_ENDED,
        number=_value(detail, 1, int),
        reason=_value(detail, 3, str),
        tag=_value(detail, 4, str) or None,
    )


def outcome(detail: Mapping[int, object]) -> Outcome:
    return Outcome(_value(detail, 1, int), _value(detail, 2, str), detail.get(3))


def signed_ocmf(detail: Mapping[int, object]) -> SignedOcmf | None:
    payload, signature = _value(detail, 2, str), _value(detail, 3, bytes)
    return None if payload is None or signature is None else SignedOcmf(payload, signature)


def _value(detail: Mapping[int, object], key: int, kind: type[Value]) -> Value | None:
    value = detail.get(key)
    return value if type(value) is kind else None
