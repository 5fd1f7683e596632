"""Checks envelopes' signatures with AWS-LC, for those who have thousands to check.

It is quicker than OpenSSL at P-256, but takes as long to load as a thousand signatures do to
check. `Envelope.is_signed_by` gives the same answers without that wait.
"""

from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from hashlib import sha256

from awscrt.crypto import EC
from cryptography.hazmat.primitives.asymmetric.utils import encode_dss_signature

from . import envelope, keys

# SubjectPublicKeyInfo (RFC 5480) for P-256, up to the point
_KEY_OPENING = bytes.fromhex("3059 3013 06072a8648ce3d0201 06082a8648ce3d030107 034200")


def is_signed(raw: bytes, public_key: bytes) -> bool:
    """Take the bytes of an envelope that has been parsed."""
    return _holds(*_prepare(raw, public_key))


def are_signed(claims: Iterable[tuple[bytes, bytes]]) -> list[bool]:
    """Prepare all first, since Python runs slowly on the caches that a verification leaves."""
    prepared = [_prepare(raw, public_key) for raw, public_key in claims]
    return [_holds(*claim) for claim in prepared]


def _holds(key: EC | None, digest: bytes, signature: bytes) -> bool:
    return key is not None and key.verify(digest, signature)


def _prepare(raw: bytes, public_key: bytes) -> tuple[EC | None, bytes, bytes]:
    key_id, key = _load(public_key)
    return (
        key if raw.startswith(key_id, envelope.ID_AT) else None,
        sha256(envelope.signed_part(raw)).digest(),
        encode_dss_signature(int.from_bytes(raw[-64:-32]), int.from_bytes(raw[-32:])),
    )


@lru_cache(maxsize=16_384)
def _load(public_key: bytes) -> tuple[bytes, EC | None]:
    with suppress(RuntimeError):  # It is no point of the curve.
        if keys.is_uncompressed(public_key):
            return keys.key_id(public_key), EC.new_key_from_der_data(_KEY_OPENING + public_key)
    return b"", None
