"""The two COSE envelopes (RFC 9052): Sign1 for anyone to check, Mac0 for one device."""

import gc

from core import cbor, files, p256
from core.digest import hmac, sha256

_SIGN1_TAG = b"\xd2"
_MAC0_TAG = b"\xd1"
_HMAC_256 = b"\xa1\x01\x05"
_HOLES = 128


def key_id(public_key: bytes) -> bytes:
    return sha256(public_key)[:8]


class Signer:
    def __init__(self, private_key: bytes) -> None:
        self._private_key = private_key
        self.public_key = p256.finish(p256.public_key(private_key))
        self.id = key_id(self.public_key)

    def sign(self, payload: bytes) -> "p256.Sliced[bytes]":
        return _between_collections(self._sign(payload))

    def sign_json(self, text: str) -> "p256.Sliced[bytes]":
        """Return r and s. JSON starts unlike anything that COSE signs, so one key serves both."""
        return _between_collections(p256.sign(self._private_key, sha256(text.encode())))

    def _sign(self, payload: bytes) -> "p256.Sliced[bytes]":
        protected = _protected(self.id)
        signature = yield from p256.sign(self._private_key, _digest(protected, payload))
        return _SIGN1_TAG + cbor.encode([protected, {}, payload, signature])


def _between_collections(work: "p256.Sliced[bytes]") -> "p256.Sliced[bytes]":
    """Give the collector slices of its own, since it takes longer than any of the work's.

    One that falls due in a slice waits for the next allocation, unless the heap is full.
    """
    result: bytes | None = None
    before = 0
    while True:
        # MicroPython allocates the lowest free block, so addresses rise until it collects.
        address = id((work,))
        if not 0 < before < address:
            # Fill the small holes it left, or each large number would be searched past them all.
            for _ in range(_HOLES):
                address = id((work,))
            yield
        if result is not None:
            return result
        before, threshold = address, gc.threshold()
        gc.threshold(-1)
        try:
            next(work)
        except StopIteration as stop:
            result = stop.value
        finally:
            gc.threshold(threshold)
        yield


def load_signer(folder: str) -> Signer:
    key = files.read(folder + "/key")
    if key is None or not p256.is_private_key(key):
        raise ValueError("the file `key` is missing or is not a P-256 key; enrol the device again")
    return Signer(key)


class Signed:
    """The COSE_Sign1 that starts at `at`. `end` is where the next would start."""

    def __init__(self, data: bytes, at: int = 0) -> None:
        self._protected, self.payload, self._signature, self.end = _split(data, at, _SIGN1_TAG)
        self.raw = data[at : self.end]
        self.signer = self._protected[-8:]

    def is_signed_by(self, public_key: bytes) -> "p256.Sliced[bool]":
        if self._protected != _protected(key_id(public_key)):
            return False
        digest = _digest(self._protected, self.payload)
        return (yield from p256.verify(public_key, digest, self._signature))


def open_mac0(message: bytes, link_key: bytes) -> bytes:
    """Return the payload, or raise ValueError unless the link key's holder wrote it."""
    protected, payload, tag, end = _split(message, 0, _MAC0_TAG)
    expected = hmac(link_key, cbor.encode(["MAC0", protected, b"", payload]))
    # Compared through a hash, so that the time taken says nothing about the expected tag.
    if protected != _HMAC_256 or end != len(message) or sha256(tag) != sha256(expected):
        raise ValueError("wrong authentication tag")
    return payload


def _protected(signer_id: bytes) -> bytes:
    return cbor.encode({1: -7, 4: signer_id})


def _digest(protected: bytes, payload: bytes) -> bytes:
    return sha256(cbor.encode(["Signature1", protected, b"", payload]))


def _split(data: bytes, at: int, tag: bytes) -> tuple[bytes, bytes, bytes, int]:
    parts, end = cbor.decode_from(data, at + 1) if data[at : at + 1] == tag else (None, at)
    if not isinstance(parts, list) or [type(part) for part in parts] != [bytes, dict, bytes, bytes]:
        raise ValueError("not the expected COSE message")
    return parts[0], parts[2], parts[3], end
