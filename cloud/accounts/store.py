"""Logins and tokens, as one file of digests per account.

They lie in the home, so a database that is lost or restored neither drops nor revives any.
"""

import fcntl
import hashlib
import hmac
import json
import re
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from .. import files
from ..errors import InputError
from .rights import Account, Role
from .texts import Texts

SESSION_S = 30 * 86_400
PASSWORD_LENGTHS = range(10, 201)
_MOST_SESSIONS = 20
_NAME = re.compile(r"[a-z0-9][a-z0-9._-]{0,63}")

_Stored = dict[str, Any]


@dataclass(frozen=True)
class Listing:
    name: str
    role: Role
    disabled: bool
    tokens: list[str]
    """Their labels."""


@dataclass(frozen=True)
class Accounts:
    folder: Path

    def add(self, name: str, role: Role, password: str | None) -> None:
        """A name is never given out twice, since the ledger's owners go by it."""
        if not _NAME.fullmatch(name):
            raise InputError(
                f"The name {name[:80]!r} must be 1 to 64 lower-case letters, digits, "
                "'.', '_' or '-'."
            )
        digest = None if password is None else _protect(password)
        stored = {"version": 1, "role": role, "password": digest, "disabled": False, "tokens": {}}
        try:
            files.write(self._path(name), json.dumps(stored).encode(), replace=False)
        except FileExistsError:
            raise InputError(f"There is already an account named {name!r}.") from None

    def require(self, name: str) -> None:
        if not self._read(name):
            raise InputError(f"There is no account {name[:80]!r}. See `gtime user list`.")

    def listing(self) -> list[Listing]:
        accounts = []
        for name in sorted(path.stem for path in self.folder.glob("*.json")):
            if stored := self._read(name):
                labels = [token["label"] for token in stored["tokens"].values() if token["label"]]
                accounts.append(
                    Listing(name, Role(stored["role"]), stored["disabled"], sorted(labels))
                )
        return accounts

    def set_password(self, name: str, password: str) -> None:
        """End the account's browser sessions too, and enable it."""
        digest = _protect(password)
        with self._changing(name) as stored:
            if stored.get("erased"):
                raise InputError(f"{name!r} was erased. Make a new account with `gtime user add`.")
            kept = {key: token for key, token in stored["tokens"].items() if token["label"]}
            stored.update(password=digest, disabled=False, tokens=kept)

    def disable(self, name: str) -> None:
        with self._changing(name) as stored:
            stored.update(disabled=True, tokens={})

    def erase(self, name: str) -> None:
        """Only its name is left, so that nobody else is given what the ledger has under it."""
        with self._changing(name) as stored:
            stored.update(password=None, disabled=True, erased=True, tokens={})
        self.texts(name).erase()

    def texts(self, name: str) -> Texts:
        """The empty name is the installation's."""
        return Texts(self.folder / "texts" / f"of-{quote(name, safe='')}.json")

    def has_password(self, name: str, password: str) -> bool:
        """Take as long for a name that does not exist."""
        stored = self._read(name)
        digest = stored.get("password") or "scrypt$00$"
        given = _digest(password, bytes.fromhex(digest.split("$")[1]))
        return hmac.compare_digest(given, digest) and not stored["disabled"]

    def issue_token(self, name: str, label: str | None, valid_s: int) -> str:
        """A token without a label is a browser's session."""
        token = f"gtime~{name}~{secrets.token_urlsafe(32)}"
        with self._changing(name) as stored:
            tokens = stored["tokens"]
            if stored["disabled"]:
                raise InputError(f"{name!r} is disabled. Enable it with `gtime user reset`.")
            if label and any(held["label"] == label for held in tokens.values()):
                raise InputError(f"{name!r} already has a token named {label!r}.")
            tokens[_token_digest(token)] = {"label": label, "expires": int(time.time()) + valid_s}
            for key in [key for key in tokens if not tokens[key]["label"]][:-_MOST_SESSIONS]:
                del tokens[key]
        return token

    def revoke_token(self, name: str, label: str) -> None:
        with self._changing(name) as stored:
            kept = {key: held for key, held in stored["tokens"].items() if held["label"] != label}
            if kept == stored["tokens"]:
                raise InputError(f"{name!r} has no token named {label!r}. See `gtime user list`.")
            stored["tokens"] = kept

    def end_session(self, name: str, token: str) -> None:
        with self._changing(name) as stored:
            stored["tokens"].pop(_token_digest(token), None)

    def holder(self, token: str) -> Account | None:
        name = token.removeprefix("gtime~").partition("~")[0]
        stored = self._read(name)
        known = stored and _token_digest(token) in stored["tokens"]
        return Account(name, Role(stored["role"])) if known else None

    def _path(self, name: str) -> Path:
        return self.folder / f"{name}.json"

    def _read(self, name: str) -> _Stored:
        """Return an account without its expired tokens, or nothing if there is none."""
        if _NAME.fullmatch(name):
            with suppress(FileNotFoundError):
                stored: _Stored = json.loads(self._path(name).read_bytes())
                valid = (
                    item for item in stored["tokens"].items() if item[1]["expires"] > time.time()
                )
                return stored | {"tokens": dict(valid)}
        return {}

    @contextmanager
    def _changing(self, name: str) -> Iterator[_Stored]:
        self.require(name)
        with (self.folder / "lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            stored = self._read(name)
            yield stored
            files.write(self._path(name), json.dumps(stored).encode())


def _protect(password: str) -> str:
    if len(password) not in PASSWORD_LENGTHS:
        raise InputError(
            f"A password has {PASSWORD_LENGTHS[0]} to {PASSWORD_LENGTHS[-1]} characters."
        )
    return _digest(password, secrets.token_bytes(16))


def _digest(password: str, salt: bytes) -> str:
    key = hashlib.scrypt(password.encode(), salt=salt, n=2**15, r=8, p=3, maxmem=2**26, dklen=32)
    return f"scrypt${salt.hex()}${key.hex()}"


def _token_digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()
