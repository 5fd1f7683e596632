"""What a miner checks in a block, and the work that it does on it."""

from core import cbor, cose
from core.digest import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from core.p256 import Sliced
    from miner.memory import Memory

_MAX_ENTRY_BYTES = 2 * 1024 * 1024
# Other statements are not decoded, since a large one would not fit in the heap.
_HEEDED = [
    cbor.encode("type") + cbor.encode(kind)
    for kind in ("enrolment", "revocation", "succession", "sealing")
]


class ForkError(ValueError):
    """The ledger's key signed a block that does not continue the sealed history."""


class Inspection:
    """Takes a block in pieces, in memory that does not grow with its number of records.

    Any method raises ValueError once it is clear that this is no sound successor of the head.
    """

    def __init__(self, memory: "Memory", sample: int, random: "Callable[[int], bytes]") -> None:
        self._memory = memory
        self._sample_size = sample
        self._random = random
        self._rest = b""
        self._claims: dict[str, Any] = {}
        self._entries = self._records = 0
        self._peaks: list[bytes] = []
        self.offset = 0
        self.header = b""
        self.sample: list[tuple[int, cose.Signed, bytes]] = []
        self.ledger_key = memory.ledger_key
        self.work_bits = memory.work_bits
        self.enrolled: dict[bytes, bytes] = {}
        self.revoked: set[bytes] = set()

    def feed(self, chunk: bytes) -> "Sliced[None]":
        self.offset += len(chunk)
        data, at = self._rest + chunk, 0
        while at < len(data):
            try:
                item = cose.Signed(data, at)
            except cbor.CutShortError:
                break
            at = item.end
            if self.header:
                self._take_entry(item)
                yield
            else:
                yield from self._take_header(item)
        self._rest = data[at:]
        if len(self._rest) > _MAX_ENTRY_BYTES:
            raise ValueError("an entry is too large")

    def finish(self) -> "Sliced[None]":
        while len(self._peaks) > 1:
            self._join_peaks()
        claimed = (self._claims["count"], [self._claims["root"]])
        if self._rest or (self._entries, self._peaks) != claimed:
            raise ValueError("the entries do not give the root in the header")
        for number, entry, key in self.sample:
            if not (yield from entry.is_signed_by(key)):
                raise ValueError(f"entry {number} is not signed by its device")

    def _take_header(self, header: cose.Signed) -> "Sliced[None]":
        self.header = header.raw
        if not (yield from header.is_signed_by(self._memory.ledger_key)):
            raise ValueError("the header is not signed by the ledger's key")
        claims = self._claims = cbor.decode(header.payload)
        if (claims["type"], claims["version"]) != ("block", 1):
            raise ValueError("the header is of an unknown type or version")
        if (claims["index"], claims["first"], claims["previous"]) != self._memory.next_link():
            raise ForkError("the header does not follow the last one sealed")

    def _take_entry(self, entry: cose.Signed) -> None:
        if b"\x60" <= entry.payload[1:2] < b"\x80":  # Text keys: the header vouches for these.
            if any(mark in entry.payload for mark in _HEEDED):
                self._take_statement(cbor.decode(entry.payload))
        else:
            self._take_record(entry)
        self._peaks.append(sha256(b"\x00" + entry.raw))
        self._entries += 1
        size = self._entries
        while not size & 1:
            self._join_peaks()
            size >>= 1

    def _take_record(self, entry: cose.Signed) -> None:
        key = self.enrolled.get(entry.signer) or self._memory.device_key(entry.signer)
        if key is None or entry.signer in self.revoked:
            raise ValueError(f"entry {self._entries} is from a device that is not enrolled")
        # Reservoir sampling: every record has the same chance, and the ledger cannot foresee it.
        self._records += 1
        if self._records <= self._sample_size:
            self.sample.append((self._entries, entry, key))
        else:
            slot = int.from_bytes(self._random(7), "big") % self._records
            if slot < self._sample_size:
                self.sample[slot] = (self._entries, entry, key)

    def _take_statement(self, fields: "dict[str, Any]") -> None:
        kind = fields["type"]
        if kind == "enrolment":
            self.enrolled[cose.key_id(fields["key"])] = fields["key"]
        elif kind == "revocation":
            self.revoked.add(fields["device"])
        elif kind == "succession":
            self.ledger_key = fields["key"]
        elif kind == "sealing":
            self.work_bits = fields["work_bits"]

    def _join_peaks(self) -> None:
        right = self._peaks.pop()
        self._peaks[-1] = sha256(b"\x01" + self._peaks[-1] + right)


def statement(kind: str, fields: dict[str, object]) -> bytes:
    fields.update({"type": kind, "version": 1})
    return cbor.encode(fields)


def find_nonce(block_hash: bytes, miner_id: bytes, work_bits: int) -> "Sliced[int]":
    nonce = 0
    while True:
        digest = sha256(block_hash + miner_id + nonce.to_bytes(8, "big"))
        if not int.from_bytes(digest[:8], "big") >> (64 - work_bits):
            return nonce
        nonce += 1
        if nonce % 256 == 0:
            yield
