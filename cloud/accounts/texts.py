"""What one account has typed freely. It lies in the home, and the ledger holds a salted hash."""

import fcntl
import hashlib
import hmac
import json
import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .. import files
from ..errors import InputError

ERASED = "(erased)"

_MOST = 10_000
_PREFIX = "sha256:"
_REFERENCE = re.compile(f"{_PREFIX}[0-9a-f]{{64}}")


@dataclass(frozen=True)
class Texts:
    path: Path

    def keep(self, text: str) -> str:
        """Return what stands for a text in the ledger."""
        if not text:
            return text
        with self._changing() as stored:
            for reference, kept in stored["texts"].items():
                if kept["text"] == text:
                    return str(reference)
            if len(stored["texts"]) >= _MOST:
                raise InputError(f"An account may have typed {_MOST:,} different texts.")
            salt = secrets.token_bytes(16)
            reference = _PREFIX + hashlib.sha256(salt + text.encode()).hexdigest()
            stored["texts"][reference] = {"salt": salt.hex(), "text": text}
        return reference

    def read(self, reference: str) -> str:
        """The first release entered the text itself."""
        if not is_reference(reference):
            return reference
        return str(self._read()["texts"].get(reference, {"text": ERASED})["text"])

    def disguise(self, text: str) -> str:
        """Return a stand-in for a text that need only be recognised when it comes again."""
        with self._changing() as stored:
            salt = stored.setdefault("salt", secrets.token_hex(16))
        return hmac.digest(bytes.fromhex(salt), text.encode(), "sha256")[:16].hex()

    def count(self) -> int:
        return len(self._read()["texts"])

    def erase(self) -> None:
        """The file stays, empty, so that the next backup overwrites its copy."""
        with self._changing() as stored:
            stored.update(texts={})
            stored.pop("salt", None)

    def _read(self) -> dict[str, Any]:
        with suppress(FileNotFoundError):
            return dict(json.loads(self.path.read_bytes()))
        return {"version": 1, "texts": {}}

    @contextmanager
    def _changing(self) -> Iterator[dict[str, Any]]:
        files.make_folder(self.path.parent)
        with open(
            os.open(self.path.parent / "lock", os.O_CREAT | os.O_WRONLY, 0o600), "wb"
        ) as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            stored = self._read()
            unchanged = json.dumps(stored)
            yield stored
            if json.dumps(stored) != unchanged:
                files.write(self.path, json.dumps(stored).encode())


def is_reference(text: str) -> bool:
    return _REFERENCE.fullmatch(text) is not None
