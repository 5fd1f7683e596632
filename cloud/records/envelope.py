"""COSE_Sign1 (RFC 9052) as GTIME uses it: ES256, a key id, nothing unprotected.

The encoding is deterministic, so everything but the id, payload and signature is fixed bytes.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from . import encoding, keys
from .encoding import MalformedError

_OPENING = bytes.fromhex("d2 84 4d a2 0126 0448")  # 18([<<{1: -7, 4: ...
ID_AT = len(_OPENING)
_UNPROTECTED_AT = ID_AT + 8
_PAYLOAD_AT = _UNPROTECTED_AT + 1
_SIGNATURE_HEAD = b"\x58\x40"
_SIGNATURE_BYTES = len(_SIGNATURE_HEAD) + 64
_TO_BE_SIGNED = b"\x84\x6aSignature1%b\x40%b"  # ["Signature1", protected, h'', payload]
_LENGTH_FORMS = {0x58: (1, 24), 0x59: (2, 2**8), 0x5A: (4, 2**16)}  # Lead: its size, least value


class CutShortError(MalformedError):
    """More bytes might make it whole."""


class Envelope(NamedTuple):
    raw: bytes
    signer: bytes
    payload: bytes

    @property
    def payload_hash(self) -> bytes:
        return hashlib.sha256(self.payload).digest()

    def is_signed_by(self, public_key: bytes) -> bool:
        return keys.key_id(public_key) == self.signer and keys.is_signed(
            public_key, signed_part(self.raw), self.raw[-64:]
        )


def signed_part(raw: bytes) -> bytes:
    """Return what the signature is over, from the bytes of an envelope that has been parsed."""
    return _TO_BE_SIGNED % (raw[2:_UNPROTECTED_AT], raw[_PAYLOAD_AT:-_SIGNATURE_BYTES])


def sign(payload: bytes, key: keys.PrivateKey) -> Envelope:
    opening, body = _OPENING + key.id, encoding.encode(payload)
    signature = key.sign(_TO_BE_SIGNED % (opening[2:], body))
    return Envelope(opening + b"\xa0" + body + _SIGNATURE_HEAD + signature, key.id, payload)


def parse(data: bytes) -> Envelope:
    envelope = _parse_at(data, 0)
    if len(envelope.raw) != len(data):
        raise MalformedError("bytes follow the signature")
    return envelope


def split(data: bytes) -> Iterator[Envelope]:
    """Yield concatenated envelopes, raising at the first place where there is none."""
    at = 0
    while at < len(data):
        envelope = _parse_at(data, at)
        at += len(envelope.raw)
        yield envelope


def split_stream(chunks: Iterable[bytes], most_bytes: int) -> Iterator[Envelope]:
    """Like `split`, holding little more than one envelope of at most `most_bytes` at a time."""
    data = b""
    for chunk in chunks:
        data, used = data + chunk, 0
        with suppress(CutShortError):
            for envelope in split(data):
                used += len(envelope.raw)
                yield envelope
        data = data[used:]
        if len(data) > most_bytes:
            raise MalformedError(f"one item takes more than {most_bytes:,} bytes")
    yield from split(data)


def _parse_at(data: bytes, start: int) -> Envelope:
    at = start + _PAYLOAD_AT + 1
    if len(data) < at + _SIGNATURE_BYTES:
        raise CutShortError("too short for a signed message")
    if not data.startswith(_OPENING, start) or data[at - 2] != 0xA0:
        raise MalformedError("not a COSE_Sign1 with ES256, a key id and no other header")
    lead = data[at - 1]
    if 0x40 <= lead < 0x58:
        length = lead - 0x40
    elif lead in _LENGTH_FORMS:
        size, least = _LENGTH_FORMS[lead]
        length = int.from_bytes(data[at : at + size])
        at += size
        if length < least:
            raise MalformedError("the payload's length is padded")
    else:
        raise MalformedError("the payload is not a byte string")
    end = at + length + _SIGNATURE_BYTES
    if end > len(data):
        raise CutShortError("the payload or its signature is cut short")
    if not data.startswith(_SIGNATURE_HEAD, at + length):
        raise MalformedError("the signature is not a string of 64 bytes")
    signer = data[start + ID_AT : start + _UNPROTECTED_AT]
    return Envelope(data[start:end], signer, data[at : at + length])
