"""The two COSE envelopes (RFC 9052): Sign1 on what a device says, Mac0 on what it is told."""

from core import cbor, p256
from core.digest import hmac, sha256

_SIGN1_TAG = b"\xd2"
_MAC0_TAG = b"\xd1"
_HMAC_256 = b"\xa1\x01\x05"


def key_id(public_key: bytes) -> bytes:
    return sha256(public_key)[:8]


class Signer:
    def __init__(self, private_key: bytes) -> None:
        self._private_key = private_key
        self.public_key = p256.finish(p256.public_key(private_key))
        self.id = key_id(self.public_key)

    def sign(self, payload: bytes) -> "p256.Sliced[bytes]":
        protected = _protected(self.id)
        signature = yield from p256.sign(self._private_key, _digest(protected, payload))
        return _SIGN1_TAG + cbor.encode([protected, {}, payload, signature])


def open_mac0(message: bytes, link_key: bytes) -> bytes:
    """Return the payload, or raise ValueError unless the link key's holder wrote it."""
    protected, payload, tag = _split(message, _MAC0_TAG)
    expected = hmac(link_key, cbor.encode(["MAC0", protected, b"", payload]))
    # Compared through a hash, so that the time taken says nothing about the expected tag.
    if protected != _HMAC_256 or sha256(tag) != sha256(expected):
        raise ValueError("wrong authentication tag")
    return payload


def _protected(signer_id: bytes) -> bytes:
    return cbor.encode({1: -7, 4: signer_id})


def _digest(protected: bytes, payload: bytes) -> bytes:
    return sha256(cbor.encode(["Signature1", protected, b"", payload]))


def _split(message: bytes, tag: bytes) -> tuple[bytes, bytes, bytes]:
    parts = cbor.decode(message[1:]) if message[:1] == tag else None
    if not isinstance(parts, list) or [type(part) for part in parts] != [bytes, dict, bytes, bytes]:
        raise ValueError("not the expected COSE message")
    return parts[0], parts[2], parts[3]
