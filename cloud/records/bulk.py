"""Checks envelopes' signatures with AWS-LC, for those who have thousands to check.

It is a quarter quicker than OpenSSL at P-256, but takes as long to load as 700 signatures do to
check. `Envelope.is_signed_by` gives the same answers without that wait.
"""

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
    key_id, key = _load(public_key)
    if key is None or not raw.startswith(key_id, envelope.ID_AT):
        return False
    signature = encode_dss_signature(int.from_bytes(raw[-64:-32]), int.from_bytes(raw[-32:]))
    return key.verify(sha256(envelope.signed_part(raw)).digest(), signature)


@lru_cache(maxsize=16_384)
def _load(public_key: bytes) -> tuple[bytes, EC | None]:
    with suppress(RuntimeError):  # It is no point of the curve.
        if keys.is_uncompressed(public_key):
            return keys.key_id(public_key), EC.new_key_from_der_data(_KEY_OPENING + public_key)
    return b"", None
