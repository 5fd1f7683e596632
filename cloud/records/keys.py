"""P-256 keys and ES256 signatures. A public key travels as its 65-byte uncompressed point."""

import hashlib
from functools import lru_cache
from typing import Self

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

from .encoding import MalformedError

_CURVE = ec.SECP256R1()
_ES256 = ec.ECDSA(hashes.SHA256())


def key_id(public_key: bytes) -> bytes:
    return hashlib.sha256(public_key).digest()[:8]


def is_uncompressed(public_key: bytes) -> bool:
    """Libraries differ in which other forms of a point they take, so none of those counts."""
    return len(public_key) == 65 and public_key[0] == 4


def is_signed(public_key: bytes, message: bytes, signature: bytes) -> bool:
    der = utils.encode_dss_signature(int.from_bytes(signature[:32]), int.from_bytes(signature[32:]))
    try:
        _load(public_key).verify(der, message, _ES256)
    except (InvalidSignature, ValueError):
        return False
    return is_uncompressed(public_key)


def to_pem(public_key: bytes) -> str:
    form = serialization.PublicFormat.SubjectPublicKeyInfo
    return _load(public_key).public_bytes(serialization.Encoding.PEM, form).decode()


def parse_public_key(text: str) -> bytes:
    """Read PEM, however its lines were rewrapped, or the point in hexadecimal."""
    try:
        if "-----" not in text:
            return _point(_load(bytes.fromhex(text)))
        if "PRIVATE KEY" in text:
            raise MalformedError("this is a private key; give the public half")
        key = serialization.load_pem_public_key(text.encode())
    except MalformedError:
        raise
    except (ValueError, UnsupportedAlgorithm):
        raise MalformedError("not a public key in PEM or as a hexadecimal point") from None
    if not isinstance(key, ec.EllipticCurvePublicKey) or key.curve.name != _CURVE.name:
        raise MalformedError("not a key on the curve P-256")
    return _point(key)


class PrivateKey:
    def __init__(self, key: ec.EllipticCurvePrivateKey | None = None) -> None:
        self._key = key or ec.generate_private_key(_CURVE)
        self.public_key = _point(self._key.public_key())
        self.id = key_id(self.public_key)

    @classmethod
    def from_pem(cls, pem: bytes) -> Self:
        key = serialization.load_pem_private_key(pem, None)
        if not isinstance(key, ec.EllipticCurvePrivateKey) or key.curve.name != _CURVE.name:
            raise MalformedError("not a key on the curve P-256")
        return cls(key)

    @classmethod
    def from_scalar(cls, scalar: bytes) -> Self:
        return cls(ec.derive_private_key(int.from_bytes(scalar), _CURVE))

    def to_pem(self) -> bytes:
        return self._key.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.NoEncryption(),
        )

    def to_scalar(self) -> bytes:
        """Return the 32 bytes that the firmware keeps."""
        return self._key.private_numbers().private_value.to_bytes(32)

    def sign(self, message: bytes) -> bytes:
        r, s = utils.decode_dss_signature(self._key.sign(message, _ES256))
        return r.to_bytes(32) + s.to_bytes(32)


@lru_cache(maxsize=256)
def _load(public_key: bytes) -> ec.EllipticCurvePublicKey:
    return ec.EllipticCurvePublicKey.from_encoded_point(_CURVE, public_key)


def _point(key: ec.EllipticCurvePublicKey) -> bytes:
    form = serialization.PublicFormat.UncompressedPoint
    return key.public_bytes(serialization.Encoding.X962, form)
