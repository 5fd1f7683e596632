"""A checksummed ring on flash that holds record payloads and the state that goes with them.

A sector is a run of frames, and starts with a snapshot of the whole state:

    frame = 0xA1, body length (2 bytes), body, first 4 bytes of SHA-256 over all that
    body  = CBOR [generation of the sector, sequence, payload or null, changes to the state]

A payload and its changes share a frame, so a power cut keeps both or neither. Payloads are stored
unsigned: signing is deterministic, and is done when they are sent. Only `tidy` erases.
"""

import errno

from core import cbor
from core.digest import sha256
from core.record import NO_PREVIOUS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from core.seams import Sectors

    State = dict[int | str, Any]
    Body = tuple[int, int, bytes | None, State]

MIN_SECTORS = 12

_VERSION_1 = b"\xa1"
_HEAD, _RECEIPTED = -1, -2  # State keys below zero are the journal's own.

# Blank sectors needed before a payload is taken. Two always remain, so that state can be saved
# for ever; the difference between these is the reserve.
_BLANK_FOR_RESERVED = 3
_BLANK_FOR_ORDINARY = 6


class Journal:
    def __init__(self, sectors: "Sectors", erase_ahead: int = 2) -> None:
        if sectors.count < MIN_SECTORS:
            raise ValueError(f"the journal needs at least {MIN_SECTORS} sectors")
        self._sectors = sectors
        self._blank_wanted = _BLANK_FOR_ORDINARY + erase_ahead
        self._blank: list[int] = []
        self._unreadable: list[int] = []
        self._used: list[int] = []  # Oldest first.
        # By slot. An object for each sector would be left all over the heap by a long outage,
        # until no stretch was free to read a sector into.
        self._first_sequence = [0] * sectors.count
        self._generation = -1
        self._offset = self._sectors.size
        self.state: State = {}
        self.next_sequence = 0
        self._recover()
        self.found = bool(self._used)
        self.head: bytes = self.state.pop(_HEAD, NO_PREVIOUS)
        self.receipted: int = self.state.pop(_RECEIPTED, 0)
        """Everything below this number is in the ledger, and may be erased."""

    def has_room(self, reserved: bool = False) -> bool:
        return len(self._blank) >= (_BLANK_FOR_RESERVED if reserved else _BLANK_FOR_ORDINARY)

    def is_on_last_sector(self) -> bool:
        """Whether ordinary records stop when this sector is full, unless `tidy` runs first."""
        return len(self._blank) <= _BLANK_FOR_ORDINARY

    def append(self, payload: bytes | None, changes: "State") -> None:
        """Store the payload numbered `next_sequence`, if any. For one, ask `has_room` first."""
        stored: State = {_RECEIPTED: self.receipted}
        stored.update(changes)
        data = _frame((self._generation, self.next_sequence, payload, stored))
        offset = self._offset
        self._offset = self._sectors.size  # Should the write fail, this sector takes no more.
        if offset + len(data) <= self._sectors.size:
            self._sectors.append(self._used[-1], offset, data)
        else:
            offset, data = 0, _frame(self._snapshot())
            data += _frame((self._generation, self.next_sequence, payload, stored))
            if len(data) > self._sectors.size:
                raise ValueError("the journal's state does not fit a sector")
            self._unreadable.append(self._blank.pop(0))  # Until the write is known to be whole.
            self._sectors.append(self._unreadable[-1], 0, data)
            self._first_sequence[self._unreadable[-1]] = self.next_sequence
            self._used.append(self._unreadable.pop())
        self._offset = offset + len(data)
        self.state.update(changes)
        if payload is not None:
            self.next_sequence += 1
            self.head = sha256(payload)

    def payloads(self, start: int) -> "Iterator[tuple[int, bytes]]":
        """Yield the sequence and payload of everything held from `start` on."""
        index = 0
        while index < len(self._used):
            end = self._end(index)
            if end > max(start, self._start(index)):
                data = self._sectors.read(self._used[index])
                for at, _ in _frames(data):
                    # Decoding is slow on a board, so take no more of a body than is needed.
                    sequence, after = cbor.decode_from(data, cbor.decode_from(data, at + 1)[1])
                    # A write that reported failure can still have landed; `end` leaves it out.
                    if start <= sequence < end and (payload := cbor.decode_from(data, after)[0]):
                        yield sequence, payload
                data = b""  # So that two sectors are never held at once
                start, index = end, 0  # The caller may have let `tidy` run meanwhile.
            else:
                index += 1

    def can_tidy(self) -> bool:
        short = len(self._blank) < self._blank_wanted
        return short and (bool(self._unreadable) or self._oldest_spare() is not None)

    def tidy(self) -> bool:
        """Erase one sector that nobody needs, if blank ones are short. Return whether it did."""
        if not self.can_tidy():
            return False
        if not self._unreadable:
            self._unreadable.append(self._used.pop(self._oldest_spare() or 0))
        self._sectors.erase(self._unreadable[0])
        self._blank.append(self._unreadable.pop(0))
        return True

    def _oldest_spare(self) -> int | None:
        for index in range(len(self._used) - 1):
            if self._end(index) <= max(self.receipted, self._start(index)):
                return index
        return None

    def _start(self, index: int) -> int:
        return self._first_sequence[self._used[index]]

    def _end(self, index: int) -> int:
        return self._start(index + 1) if index + 1 < len(self._used) else self.next_sequence

    def _snapshot(self) -> "Body":
        """Begin the next sector's generation, and return its first frame."""
        if not self._blank:
            raise OSError(errno.ENOBUFS)
        self._generation += 1
        snapshot: State = {_HEAD: self.head}
        snapshot.update(self.state)
        return self._generation, self.next_sequence, None, snapshot

    def _recover(self) -> None:
        found = []
        for slot in range(self._sectors.count):
            data = self._sectors.read(slot)
            for at, _ in _frames(data):
                generation, sequence, _, _ = cbor.decode_from(data, at)[0]
                found.append((generation, slot))
                self._first_sequence[slot] = sequence
                break
            else:
                (self._blank if _is_blank(data) else self._unreadable).append(slot)
        found.sort()
        self._used = [slot for _, slot in found]
        # The last sector but one stands in for the last one's snapshot, should that be damaged.
        for slot in self._used[-2:]:
            self._replay(self._sectors.read(slot))

    def _replay(self, data: bytes) -> None:
        for at, end in _frames(data):
            self._generation, self.next_sequence, payload, changes = cbor.decode_from(data, at)[0]
            self.state.update(changes)
            if payload is not None:
                self.next_sequence += 1
                self.state[_HEAD] = sha256(payload)
            self._offset = end
        if not _is_blank(data[self._offset :]):
            self._offset = self._sectors.size


def _is_blank(data: bytes) -> bool:
    return data == b"\xff" * len(data)


def _frame(body: "Body") -> bytes:
    data = cbor.encode(body)
    data = _VERSION_1 + len(data).to_bytes(2, "big") + data
    return data + sha256(data)[:4]


def _frames(data: bytes) -> "Iterator[tuple[int, int]]":
    """Yield where each sound frame's body starts and where the frame ends, stepping over damage."""
    at = data.find(_VERSION_1)
    while at >= 0:
        end = at + 3 + int.from_bytes(data[at + 1 : at + 3], "big")
        if end + 4 <= len(data) and sha256(data[at:end])[:4] == data[end : end + 4]:
            yield at + 3, end + 4
            at = end + 3
        at = data.find(_VERSION_1, at + 1)
