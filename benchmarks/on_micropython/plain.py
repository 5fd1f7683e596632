"""The baselines: sampling and signing as they are usually written."""

from core.digest import hmac
from core.p256 import _G, _INFINITY, _N, _P, _add, _double


class Sampler:
    """Floats, with a running offset for each channel."""

    def __init__(self):
        self.voltage_offset = self.current_offset = 2048.0
        self.vv = self.ii = self.vi = 0.0
        self.count = 0

    def feed(self, frames, start, end):
        for at in range(2 * start, 2 * end, 2):
            self.voltage_offset += (frames[at] - self.voltage_offset) / 4096
            self.current_offset += (frames[at + 1] - self.current_offset) / 4096
            v, i = frames[at] - self.voltage_offset, frames[at + 1] - self.current_offset
            self.vv += v * v
            self.ii += i * i
            self.vi += v * i
        self.count += end - start

    def power_w(self):
        return self.vi / self.count * (900 / 4096) * (100 / 4096)


def sign(private_key, digest):
    """Double and add, with inversions by `pow`."""
    nonce = int.from_bytes(hmac(private_key, digest), "big") % _N
    point = _INFINITY
    for bit in range(255, -1, -1):
        point = _double(point)
        if nonce >> bit & 1:
            point = _add(point, _G)
    r = point[0] * pow(point[2], _P - 3, _P) % _P % _N
    s = int.from_bytes(digest, "big") + r * int.from_bytes(private_key, "big")
    return r.to_bytes(32, "big") + (s * pow(nonce, _N - 2, _N) % _N).to_bytes(32, "big")
