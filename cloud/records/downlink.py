"""What the cloud tells a device: COSE_Mac0 with HMAC 256/256 under the device's link key."""

import hmac
from collections.abc import Sequence

from . import encoding

_MAC0_TAG = b"\xd1"
_PROTECTED = encoding.encode({1: 5})


def receipt(link_key: bytes, next_sequence: int, previous: bytes) -> bytes:
    return wrap(link_key, {1: next_sequence, 2: previous})


def command(
    link_key: bytes, number: int, expiry_s: int, name: str, arguments: Sequence[object]
) -> bytes:
    return wrap(link_key, {3: number, 4: expiry_s, 5: name, 6: arguments})


def house_load(link_key: bytes, number: int, expiry_s: int, current_ma: int) -> bytes:
    return wrap(link_key, {3: number, 4: expiry_s, 7: current_ma})


def wrap(link_key: bytes, body: dict[int, object]) -> bytes:
    payload = encoding.encode(body)
    tag = hmac.digest(link_key, encoding.encode(["MAC0", _PROTECTED, b"", payload]), "sha256")
    return _MAC0_TAG + encoding.encode([_PROTECTED, {}, payload, tag])
