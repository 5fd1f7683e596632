"""What the home remembers of the boards that it has flashed, and the key that signs updates."""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any

from .. import files
from ..errors import InputError
from ..ledger.rows import Device
from ..records.keys import PrivateKey


class Catalogue:
    def __init__(self, home: Path) -> None:
        self._home = home

    def update_key(self) -> PrivateKey:
        path = self._home / "keys" / "update.pem"
        if not path.exists():
            with suppress(FileExistsError):
                files.write(path, PrivateKey().to_pem(), replace=False)
        return PrivateKey.from_pem(path.read_bytes())

    def has(self, device_id: bytes) -> bool:
        return self._path(device_id).exists()

    def load(self, device: Device) -> dict[str, Any]:
        if not self.has(device.id):
            raise InputError(f"{device.name!r} was not set up by `gtime flash` from this home.")
        return dict(json.loads(self._path(device.id).read_bytes()))

    def store(
        self, device_id: bytes, board: str, settings: dict[str, Any], since_sequence: int
    ) -> None:
        """Readings up to `since_sequence` were made, at least in part, under other settings."""
        kept = {
            "version": 1,
            "board": board,
            "settings": settings,
            "since_sequence": since_sequence,
        }
        files.write(self._path(device_id), json.dumps(kept, indent=2).encode())

    def _path(self, device_id: bytes) -> Path:
        return self._home / "boards" / f"{device_id.hex()}.json"
