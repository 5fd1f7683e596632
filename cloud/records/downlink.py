"""What the cloud tells a device: COSE_Mac0 with HMAC 256/256 under the device's link key."""

import hmac
from collections.abc import Sequence

import cbor2

from . import encoding

_PROTECTED = encoding.encode(encoding.encode({1: 5}))
_OPENING = b"\xd1\x84" + _PROTECTED + b"\xa0"  # 17([protected, {}, ...
_TO_BE_TAGGED = b"\x84\x64MAC0" + _PROTECTED + b"\x40"  # ["MAC0", protected, h'', ...
_TAG_HEAD = b"\x58\x20"


def receipt(link_key: bytes, next_sequence: int, previous: bytes) -> bytes:
    return _sealed(link_key, cbor2.dumps({1: next_sequence, 2: previous}))


def command(
    link_key: bytes, number: int, expiry_s: int, name: str, arguments: Sequence[object]
) -> bytes:
    return wrap(link_key, {3: number, 4: expiry_s, 5: name, 6: arguments})


def house_load(link_key: bytes, number: int, expiry_s: int, current_ma: int) -> bytes:
    return wrap(link_key, {3: number, 4: expiry_s, 7: current_ma})


def wrap(link_key: bytes, body: dict[int, object]) -> bytes:
    return _sealed(link_key, encoding.encode(body))


def _sealed(link_key: bytes, payload: bytes) -> bytes:
    encoded = cbor2.dumps(payload)
    tag = hmac.digest(link_key, _TO_BE_TAGGED + encoded, "sha256")
    return _OPENING + encoded + _TAG_HEAD + tag
