"""A pattern that matches the payloads that meters usually send, and only valid ones.

One match stands in for checking each value's type, size and shortest form. The general decoder
takes whatever does not match, and is four times slower.
"""

import re
from typing import Any

import cbor2

_MOST_DETAILS = 9


def _shortest(major: int) -> bytes:
    """Match an integer of a major type, in its shortest form and below 2**63 in size."""
    leads = (re.escape(bytes([major + offset])) for offset in (0, 23, 24, 25, 26, 27))
    forms = rb"[%b-%b]|%b[\x18-\xff]|%b[^\0].|%b(?!\0\0).{4}|%b(?!\0{4})[\0-\x7f].{7}"
    return forms % tuple(leads)


def _counted(head: int, item: bytes, counts: range) -> bytes:
    heads = (bytes([head + n] if n < 24 else [head + 24, n]) for n in counts)
    return b"|".join(
        b"%b(?:%b){%d}" % (re.escape(h), item, n) for h, n in zip(heads, counts, strict=True)
    )


_UNSIGNED = b"(?>%b)" % _shortest(0x00)
_INTEGER = b"(?>%b|%b)" % (_shortest(0x00), _shortest(0x20))
_DETAIL = rb"[\0-\x17](?>%b|%b)" % (_INTEGER, _counted(0x80, _INTEGER, range(1, 4)))
_PAYLOAD = re.compile(
    rb"\xaa\x01%(u)b\x02%(u)b\x03\x58\x20.{32}\x04(?:\xf6|\x82%(i)b{2})\x05\x82%(u)b[\0-\x02]"
    rb"\x06(?:%(point)b)\x07\x46.{6}\x08\x82%(u)b{2}\x09%(u)b\x0a(%(detail)b)"
    % {
        b"u": _UNSIGNED,
        b"i": _INTEGER,
        b"point": _counted(0x60, b".", range(1, 33)),
        b"detail": _counted(0xA0, _DETAIL, range(_MOST_DETAILS + 1)),
    },
    re.DOTALL,
)


def decode(payload: bytes) -> dict[int, Any] | None:
    """Return the ten fields of a usual record, or None."""
    if (match := _PAYLOAD.fullmatch(payload)) is None:
        return None
    try:
        fields: dict[int, Any] = cbor2.loads(payload)
    except cbor2.CBORError:  # The point is not UTF-8.
        return None
    keys = list(fields[10])
    return fields if len(keys) == payload[match.start(1)] - 0xA0 and keys == sorted(keys) else None
