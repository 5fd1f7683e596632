"""Deterministic CBOR (RFC 8949, 4.2.1) without floats, so every port writes the same bytes."""

import struct

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MAX_DEPTH = 6
_INTEGER_LIMIT = 1 << 63
_UINT, _NEGATIVE, _BYTES, _TEXT, _ARRAY, _MAP, _TAG, _SIMPLE = range(8)
_CONSTANTS = {20: False, 21: True, 22: None}


class CutShortError(ValueError):
    """More bytes might make it whole."""


def encode(value: object) -> bytes:
    """Without recursion, since a board's stack holds few calls."""
    out, pending = bytearray(), [value]
    while pending:
        value = pending.pop()
        if value is None or isinstance(value, bool):
            out.append(0xF6 if value is None else 0xF4 + value)
        elif isinstance(value, int):
            _write_head(out, _NEGATIVE if value < 0 else _UINT, -1 - value if value < 0 else value)
        elif isinstance(value, (bytes, str)):
            raw = value.encode() if isinstance(value, str) else value
            _write_head(out, _TEXT if isinstance(value, str) else _BYTES, len(raw))
            out.extend(raw)
        elif isinstance(value, (list, tuple)):
            _write_head(out, _ARRAY, len(value))
            pending.extend(reversed(value))
        elif isinstance(value, dict):
            _write_head(out, _MAP, len(value))
            keys = []
            for key in value:
                keys.append((encode(key), key))  # A comprehension would be one call more.
            for _, key in sorted(keys, reverse=True):
                pending += (value[key], key)
        else:
            raise ValueError("cannot encode " + type(value).__name__)
    return bytes(out)


def decode(data: bytes) -> "Any":
    """Decode exactly one value. Anything `encode` would not have written is a ValueError."""
    value, end = _read(data, 0, MAX_DEPTH)
    if end != len(data):
        raise ValueError("bytes follow the CBOR value")
    return value


def decode_from(data: bytes, at: int) -> "tuple[Any, int]":
    """Decode the value that starts at `at`, and say where it ends."""
    return _read(data, at, MAX_DEPTH)


def _write_head(out: bytearray, major: int, number: int) -> None:
    lead = major << 5
    if number < 24:
        out.append(lead | number)
    elif number < 0x100:
        out.extend(struct.pack(">BB", lead | 24, number))
    elif number < 0x10000:
        out.extend(struct.pack(">BH", lead | 25, number))
    elif number < _INTEGER_LIMIT:
        size = 8 if number >> 32 else 4
        out.append(lead | (27 if size == 8 else 26))
        out.extend(number.to_bytes(size, "big"))
    else:
        raise ValueError("integer is 2**63 or more in size")


def _take(data: bytes, at: int, size: int) -> bytes:
    if size > len(data) - at:
        raise CutShortError("CBOR is cut short")
    return data[at : at + size]


def _read_head(data: bytes, at: int) -> tuple[int, int, int]:
    lead = _take(data, at, 1)[0]
    major, number = lead >> 5, lead & 31
    if number < 24:
        return major, number, at + 1
    if number > 27 or major == _SIMPLE:
        raise ValueError("CBOR holds a float or an indefinite length")
    size = 1 << (number - 24)
    number = int.from_bytes(_take(data, at + 1, size), "big")
    if not (24 if size == 1 else 1 << (4 * size)) <= number < _INTEGER_LIMIT:
        raise ValueError("CBOR integer is padded or too large")
    return major, number, at + 1 + size


def _read(data: bytes, at: int, depth: int) -> "tuple[Any, int]":
    major, number, at = _read_head(data, at)
    if major <= _NEGATIVE:
        return (number if major == _UINT else -1 - number), at
    if major <= _TEXT:
        raw = _take(data, at, number)
        return (raw if major == _BYTES else _text(raw)), at + number
    if major == _SIMPLE and number in _CONSTANTS:
        return _CONSTANTS[number], at
    if major >= _TAG:
        raise ValueError("CBOR holds a tag or an unknown simple value")
    if depth == 0:
        raise ValueError("CBOR nests too deep")
    if major == _MAP:
        return _read_map(data, at, number, depth - 1)
    items: list[object] = []
    while len(items) < number:
        item, at = _read(data, at, depth - 1)
        items.append(item)
    return items, at


def _read_map(data: bytes, at: int, size: int, depth: int) -> "tuple[Any, int]":
    pairs: dict[object, object] = {}
    last = b""
    while len(pairs) < size:
        key, end = _read(data, at, 0)
        if data[at:end] <= last or key in pairs:
            raise ValueError("CBOR map keys repeat or are out of order")
        last = data[at:end]
        pairs[key], at = _read(data, end, depth)
    return pairs, at


def _text(raw: bytes) -> str:
    text = raw.decode()
    # MicroPython lets surrogates and overlong forms through.
    if len(text) != len(raw):
        codes = [ord(character) for character in text]
        sound = (chr(code) for code in codes if code < 0xD800 or 0xDFFF < code <= 0x10FFFF)
        if "".join(sound).encode() != raw:
            raise ValueError("CBOR text is not UTF-8")
    return text
