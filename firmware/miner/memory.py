"""What a miner must not forget: the block that it sealed last, and the devices' keys."""

import os

from core import cbor, cose, files
from core.digest import sha256

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_VERSION = 1
_DEFAULT_WORK_BITS = 12


class Memory:
    def __init__(self, folder: str, founding_key: bytes) -> None:
        self._folder = folder
        self.blocks = 0
        self.header = self.seal = b""
        self.ledger_key = founding_key
        self.work_bits = _DEFAULT_WORK_BITS
        files.make_folder(folder + "/devices")
        head = _load(folder + "/head")
        if head is not None:
            self.blocks, self.header, self.seal, self.ledger_key, self.work_bits = head
        elif os.listdir(folder + "/devices"):
            # Starting afresh would let it seal a second history.
            raise ValueError("the file `head` is missing; restore it, or enrol a new key")
        else:
            _store(folder + "/head", (0, b"", b"", founding_key, self.work_bits))

    def device_key(self, device_id: bytes) -> bytes | None:
        """Return the key of a device that was enrolled, and not revoked, as of the head."""
        key, revoked_in = _load(self._device_path(device_id)) or (None, None)
        return key if revoked_in is None or revoked_in >= self.blocks else None

    def next_link(self) -> tuple[int, int, bytes]:
        """Return the index, first position and previous hash that the next header must have."""
        if not self.header:
            return 0, 0, bytes(32)
        payload = cose.Signed(self.header).payload
        claims = cbor.decode(payload)
        return self.blocks, claims["first"] + claims["count"], sha256(payload)

    def note_devices(self, enrolled: dict[bytes, bytes], revoked: set[bytes]) -> None:
        """Store what the block after the head does to devices, before `advance`."""
        for device_id, key in enrolled.items():
            _store(self._device_path(device_id), (key, None))
        for device_id in revoked:
            _store(self._device_path(device_id), (self.device_key(device_id), self.blocks))

    def advance(self, header: bytes, seal: bytes, ledger_key: bytes, work_bits: int) -> None:
        """Store the new head durably. Only then may its seal leave the miner."""
        head = (self.blocks + 1, header, seal, ledger_key, work_bits)
        _store(self._folder + "/head", head)
        self.blocks, self.header, self.seal, self.ledger_key, self.work_bits = head

    def _device_path(self, device_id: bytes) -> str:
        return f"{self._folder}/devices/{device_id.hex()}"


def _store(path: str, value: object) -> None:
    body = cbor.encode(value)
    files.replace(path, bytes([_VERSION]) + sha256(body) + body)


def _load(path: str) -> "Any":
    data = files.read(path)
    if data is not None and data[:33] != bytes([_VERSION]) + sha256(data[33:]):
        raise ValueError(path + " is damaged or too new; restore it, or enrol a new key")
    return None if data is None else cbor.decode(data[33:])
