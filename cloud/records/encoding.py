"""Deterministic CBOR (RFC 8949, 4.2.1) without floats, on top of cbor2."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import cbor2

MAX_DEPTH = 6
INTEGER_LIMIT = 2**63
_BIGNUM_TAGS = (2, 3)


class MalformedError(ValueError):
    """The bytes are not what the format allows; the message says how."""


def encode(value: object) -> bytes:
    return cbor2.dumps(_in_order(value, MAX_DEPTH))


def decode(data: bytes) -> Any:
    """Decode exactly one value. Anything `encode` would not have written is malformed."""
    try:
        value = cbor2.loads(
            data, semantic_decoders=_OPAQUE_TAGS, max_depth=MAX_DEPTH + 1, allow_indefinite=False
        )
        deterministic = encode(value) == data
    except cbor2.CBORError as error:
        raise MalformedError(f"unreadable CBOR: {error}") from None
    if not deterministic:
        raise MalformedError("CBOR is not in deterministic form, or bytes follow it")
    return value


def _in_order(value: object, depth: int) -> object:
    """Check the limits, and sort maps by encoded key, which cbor2's canonical mode does not do."""
    if isinstance(value, int):
        if not -INTEGER_LIMIT <= value < INTEGER_LIMIT:
            raise MalformedError("an integer is 2**63 or more in size")
        return value
    if isinstance(value, bytes | str) or value is None:
        return value
    if isinstance(value, float):
        raise MalformedError("CBOR holds a float")
    if value is cbor2.undefined or type(value) is cbor2.CBORSimpleValue:
        return value
    if depth == 0:
        raise MalformedError(f"CBOR nests more than {MAX_DEPTH} deep")
    if isinstance(value, list | tuple):
        return [_in_order(item, depth - 1) for item in value]
    if isinstance(value, Mapping):
        keys = sorted(value, key=lambda key: cbor2.dumps(_in_order(key, depth - 1)))
        return {key: _in_order(value[key], depth - 1) for key in keys}
    if isinstance(value, cbor2.CBORTag) and value.tag not in _BIGNUM_TAGS:
        return cbor2.CBORTag(value.tag, _in_order(value.value, depth - 1))
    raise MalformedError(f"CBOR cannot hold this {type(value).__name__}")


class _OpaqueTags(Mapping[int, Callable[[Any, bool], Any]]):
    """Keeps cbor2 from compiling patterns, parsing mail and the like on a stranger's behalf."""

    def __getitem__(self, tag: int) -> Callable[[Any, bool], Any]:
        return lambda value, _immutable: cbor2.CBORTag(tag, value)

    def __iter__(self) -> Iterator[int]:
        return iter(())

    def __len__(self) -> int:
        return 0


_OPAQUE_TAGS = _OpaqueTags()
