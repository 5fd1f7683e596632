"""ECDSA on P-256 with RFC 6979 nonces.

The long calculations are generators that yield after each small slice, so that sampling and the
charger's safety loop run in between. None of this is constant-time.
"""

from core.digest import hmac

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import TypeVar

    Result = TypeVar("Result")
    Sliced = Generator[None, None, Result]
    Affine = tuple[int, int]
    Jacobian = tuple[int, int, int]

_P = 0xFFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFF
_N = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
_B = 0x5AC635D8AA3A93E7B3EBBD55769886BC651D06B0CC53B0F63BCE3C3E27D2604B
_G = (
    0x6B17D1F2E12C4247F8BCE6E563A440F277037D812DEB33A0F4A13945D898C296,
    0x4FE342E2FE1A7F9B8EE7EB4A7C0F9E162BCE33576B315ECECBB6406837BF51F5,
)
_INFINITY = (1, 1, 0)

# A scalar is written as 7 rows of 37 binary digits that are each +1 or -1, so that one doubling
# and one addition take care of a whole column. Entry m of the comb is the sum of 2**(37 * row) * G,
# added for the top row and the rows set in m, and subtracted for the rest. Their negatives serve
# the columns whose top digit is -1.
_ROWS = 7
_COLUMNS = 37
_ENTRIES = 1 << _ROWS - 1
_ENTRY_BYTES = 64
# One buffer: as numbers, the entries take three times the room and lie all over the heap.
_comb = bytearray(_ENTRIES * _ENTRY_BYTES)


def finish(work: "Sliced[Result]") -> "Result":
    """Run sliced work to its end, for callers with nothing else to attend to."""
    try:
        while True:
            next(work)
    except StopIteration as stop:
        result: Result = stop.value
        return result


def is_private_key(key: bytes) -> bool:
    return len(key) == 32 and 0 < _number(key) < _N


def public_key(private_key: bytes) -> "Sliced[bytes]":
    """Return the 65-byte uncompressed point."""
    x, y = yield from _base_multiple(_number(private_key))
    return b"\x04" + _octets(x) + _octets(y)


def sign(private_key: bytes, digest: bytes) -> "Sliced[bytes]":
    """Return r and s, 32 bytes each, over a SHA-256 digest."""
    z = _number(digest) % _N
    seed = private_key + _octets(z)
    v, key = b"\x01" * 32, bytes(32)
    for separator in (b"\x00", b"\x01"):
        yield
        key = hmac(key, v + separator + seed)
        v = hmac(key, v)
    yield
    while True:
        v = hmac(key, v)
        nonce = _number(v)
        if 0 < nonce < _N:
            r = (yield from _base_multiple(nonce))[0] % _N
            s = (yield from _inverse(nonce, _N)) * (z + r * _number(private_key)) % _N
            if r and s:
                return _octets(r) + _octets(s)
        key = hmac(key, v + b"\x00")
        v = hmac(key, v)


def verify(key: bytes, digest: bytes, signature: bytes) -> "Sliced[bool]":
    if len(key) != 65 or key[0] != 4 or len(signature) != 64:
        return False
    x, y = _number(key[1:33]), _number(key[33:])
    r, s = _number(signature[:32]), _number(signature[32:])
    on_curve = x < _P and y < _P and (x * x * x - 3 * x + _B - y * y) % _P == 0
    if not (on_curve and 0 < r < _N and 0 < s < _N):
        return False
    w = yield from _inverse(s, _N)
    total = _INFINITY
    for byte in _octets(r * w % _N):
        for shift in range(7, -1, -1):
            total = _double(total)
            if byte >> shift & 1:
                total = _add(total, (x, y))
            yield
    base_scalar = _number(digest) * w % _N
    if base_scalar:
        total = _add(total, (yield from _base_multiple(base_scalar)))
    return total[2] != 0 and (yield from _affine(total))[0] % _N == r


def _number(octets: "bytes | bytearray") -> int:
    return int.from_bytes(octets, "big")


def _octets(number: int) -> bytes:
    return number.to_bytes(32, "big")


def _double(point: "Jacobian") -> "Jacobian":
    x, y, z = point
    zz = z * z % _P
    yy = y * y % _P
    s = 4 * x * yy % _P
    m = 3 * (x - zz) * (x + zz) % _P
    x = (m * m - 2 * s) % _P
    return x, (m * (s - x) - 8 * yy * yy) % _P, 2 * y * z % _P


def _add(point: "Jacobian", other: "Affine") -> "Jacobian":
    x, y, z = point
    if z == 0:
        return other[0], other[1], 1
    zz = z * z % _P
    h = (other[0] * zz - x) % _P
    r = (other[1] * (zz * z % _P) - y) % _P
    if h == 0:
        return _INFINITY if r else _double(point)
    hh = h * h % _P
    hhh = h * hh % _P
    v = x * hh % _P
    x = (r * r - hhh - 2 * v) % _P
    return x, (r * (v - x) - y * hhh) % _P, z * h % _P


def _inverse(value: int, modulus: int) -> "Sliced[int]":
    """Euclid's algorithm: several times cheaper than `pow`, and it can be sliced."""
    a, b, x, y = value, modulus, 1, 0
    steps = 0
    while b:
        quotient, rest = divmod(a, b)
        a, b, x, y = b, rest, y, x - quotient * y
        steps += 1
        if steps % 32 == 0:
            yield
    return x % modulus


def _affine(point: "Jacobian") -> "Sliced[Affine]":
    x, y, z = point
    z = yield from _inverse(z, _P)
    zz = z * z % _P
    return x * zz % _P, y * zz * z % _P


def _entry(rows: int) -> "Affine":
    at = rows * _ENTRY_BYTES
    return _number(_comb[at : at + 32]), _number(_comb[at + 32 : at + _ENTRY_BYTES])


def _store(rows: int, point: "Jacobian") -> "Sliced[None]":
    x, y = yield from _affine(point)
    _comb[rows * _ENTRY_BYTES : (rows + 1) * _ENTRY_BYTES] = _octets(x) + _octets(y)


def _build_comb() -> "Sliced[None]":
    """Fill it in order, so that it is whole once its last entry is there."""
    tooth, first, steps = _G, _INFINITY, []
    for _ in range(1, _ROWS):
        first = _add(first, (tooth[0], _P - tooth[1]))
        point = _double((tooth[0], tooth[1], 1))
        step = yield from _affine(point)  # Turns this row's -1 into +1.
        steps.append(step)
        for _ in range(1, _COLUMNS):
            point = _double(point)
            yield
        tooth = yield from _affine(point)
    yield from _store(0, _add(first, tooth))
    for row, step in enumerate(steps):
        for lower in range(1 << row):
            x, y = _entry(lower)
            yield from _store(1 << row | lower, _add((x, y, 1), step))


def _base_multiple(scalar: int) -> "Sliced[Affine]":
    if not any(_comb[-_ENTRY_BYTES:]):
        yield from _build_comb()
    # Read with -1 for each 0, bits b are worth 2 * b - (2**259 - 1): solve that for the scalar.
    twice = scalar + (1 << _ROWS * _COLUMNS) - 1
    bits = ((twice + _N if twice & 1 else twice) // 2).to_bytes(33, "little")
    total = _INFINITY
    for column in range(_COLUMNS - 1, -1, -1):
        rows = 0
        for bit in range(column + (_ROWS - 1) * _COLUMNS, -1, -_COLUMNS):
            rows = rows << 1 | bits[bit >> 3] >> (bit & 7) & 1
        if rows >= _ENTRIES:
            x, y = _entry(rows - _ENTRIES)
        else:
            x, y = _entry(_ENTRIES - 1 - rows)
            y = _P - y
        total = _add(_double(total), (x, y))
        yield
    return (yield from _affine(total))
