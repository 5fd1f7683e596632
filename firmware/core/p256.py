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

# A scalar is read as 6 rows of 43 bits. Entry m - 1 of the comb is the sum of 2**(43 * row) * G
# over the rows set in m, so one doubling and one addition take care of a whole column.
_ROWS = 6
_COLUMNS = 43
_comb: "list[Affine]" = []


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


def _number(octets: bytes) -> int:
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


def _build_comb() -> "Sliced[list[Affine]]":
    comb = [_G]
    tooth = _G
    for _ in range(1, _ROWS):
        point = (tooth[0], tooth[1], 1)
        for _ in range(_COLUMNS):
            point = _double(point)
            yield
        tooth = yield from _affine(point)
        lower = comb[:]
        comb.append(tooth)
        for x, y in lower:
            entry = yield from _affine(_add((x, y, 1), tooth))
            comb.append(entry)
    return comb


def _base_multiple(scalar: int) -> "Sliced[Affine]":
    if not _comb:
        _comb[:] = yield from _build_comb()
    bits = scalar.to_bytes(33, "little")
    total = _INFINITY
    for column in range(_COLUMNS - 1, -1, -1):
        rows = 0
        for row in range(_ROWS):
            bit = row * _COLUMNS + column
            rows |= (bits[bit >> 3] >> (bit & 7) & 1) << row
        total = _double(total)
        if rows:
            total = _add(total, _comb[rows - 1])
        yield
    return (yield from _affine(total))
