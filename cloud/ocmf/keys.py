"""Meters' public keys on OCMF's seven curves, and the signatures made with them."""

import base64
import hashlib
import re
from contextlib import suppress
from functools import lru_cache

from ecdsa import BadSignatureError, MalformedPointError, VerifyingKey, curves, der, util
from ecdsa.ellipticcurve import CurveFp, PointJacobi

from ..errors import InputError

_MOST_CHARACTERS = 4096
_INTEGER = 2
_EC_PUBLIC_KEY = (1, 2, 840, 10045, 2, 1)


def _secp192k1() -> curves.Curve:
    """SEC 2, section 2.2.1. Neither `cryptography` nor `ecdsa` ships this curve."""
    field = CurveFp(0xFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFFEFFFFEE37, 0, 3, 1)
    x = 0xDB4FF10EC057E9AE26B07D0280B7F4341DA5D1B1EAE06C7D
    y = 0x9B2F2F6D9C5628A7844163D015BE86344082AA88D95E2F9D
    order = 0xFFFFFFFFFFFFFFFFFFFFFFFE26F2FC170F69466A74DEFD8D
    generator = PointJacobi(field, x, y, 1, order, generator=True)
    return curves.Curve("secp192k1", field, generator, (1, 3, 132, 0, 31))


CURVES = {
    "secp192k1": _secp192k1(),
    "secp192r1": curves.NIST192p,
    "secp256k1": curves.SECP256k1,
    "secp256r1": curves.NIST256p,
    "secp384r1": curves.NIST384p,
    "brainpool256r1": curves.BRAINPOOLP256r1,
    "brainpool384r1": curves.BRAINPOOLP384r1,
}


def parse(text: str) -> bytes:
    """Read PEM, or hex or base64 of a SubjectPublicKeyInfo or bare point. Return the former."""
    if "PRIVATE KEY" in text:
        raise InputError("This is a private key. Give the meter's public key.")
    if len(text) <= _MOST_CHARACTERS:
        data = octets(re.sub(r"-----[A-Z ]+-----|\\n", "", text))
        # OCPP 2.0.1 wraps a key in base64, and some chargers wrap its hex that way.
        for candidate in (data, octets(data.decode("latin-1"))):
            if key := _load(candidate):
                return bytes(key.to_der())
    raise InputError(
        "This is not a public key on one of OCMF's curves. Give it in hex, base64 or PEM."
    )


def octets(text: str) -> bytes:
    """Decode hex or else base64, however it is spaced. What is neither gives no bytes."""
    packed = "".join(text.split())
    with suppress(ValueError):
        return bytes.fromhex(packed.removeprefix("0x").replace(":", ""))
    with suppress(ValueError):
        return base64.b64decode(packed + "=" * (-len(packed) % 4), validate=True)
    return b""


def is_signed(public_key: bytes, message: bytes, signature: bytes) -> bool:
    """The key decides the curve. The signature is DER, or bare r and s."""
    if key := _load(public_key):
        for decode in (_loose_der, util.sigdecode_string):
            with suppress(BadSignatureError):
                return bool(key.verify(signature, message, hashlib.sha256, decode))
    return False


def _loose_der(signature: bytes, _order: int) -> tuple[int, int]:
    """Read r and s as unsigned: some meters (eBZ) write them at a fixed width, against DER."""
    rest, trailing = der.remove_sequence(signature)
    numbers = []
    while len(rest) > 2 and rest[0] == _INTEGER and len(rest) >= (end := 2 + rest[1]):
        numbers.append(int.from_bytes(rest[2:end]))
        rest = rest[end:]
    if len(numbers) != 2 or rest or any(trailing):
        raise der.UnexpectedDER("not two integers")
    return numbers[0], numbers[1]


@lru_cache(maxsize=1024)
def _load(data: bytes) -> VerifyingKey | None:
    with suppress(der.UnexpectedDER, MalformedPointError, IndexError):
        algorithm, rest = der.remove_sequence(der.remove_sequence(data)[0])
        kind, parameters = der.remove_object(algorithm)
        for curve in CURVES.values():
            if kind == _EC_PUBLIC_KEY and parameters == curve.encoded_oid:
                return VerifyingKey.from_string(der.remove_bitstring(rest, 0)[0], curve)
    # A bare point names no curve, but lies on only one.
    for curve in CURVES.values():
        with suppress(MalformedPointError):
            return VerifyingKey.from_string(data, curve, valid_encodings=("raw", "uncompressed"))
    return None
