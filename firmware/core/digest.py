"""SHA-256 and HMAC over it. Every port has the first natively and none has the second."""

import hashlib

_INNER_PAD = int.from_bytes(b"\x36" * 64, "big")
_OUTER_PAD = int.from_bytes(b"\x5c" * 64, "big")


def sha256(data: bytes) -> bytes:
    digest: bytes = hashlib.sha256(data).digest()
    return digest


def hmac(key: bytes, message: bytes) -> bytes:
    """HMAC-SHA-256 under a key of at most 64 bytes."""
    block = int.from_bytes(key + bytes(64 - len(key)), "big")
    inner = sha256((block ^ _INNER_PAD).to_bytes(64, "big") + message)
    return sha256((block ^ _OUTER_PAD).to_bytes(64, "big") + inner)
