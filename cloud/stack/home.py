"""The folder that holds an installation's keys, settings, archive and embedded database."""

import fcntl
import json
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .. import files
from ..accounts.credentials import SERVICE_USERNAME, Credentials
from ..accounts.store import Accounts
from ..errors import GtimeError, InputError
from ..inputs.broker import Address
from ..records import keys

_VERSION = 1
_NEXT_KEY = "ledger.next.pem"


@dataclass(frozen=True)
class Home:
    path: Path

    @property
    def archive(self) -> Path:
        return self.path / "archive"

    @property
    def database(self) -> Path:
        return self.path / "database"

    @property
    def certificates(self) -> Path:
        return self._key("tls")

    @property
    def endpoints(self) -> Path:
        return self.path / "endpoints.json"

    def exists(self) -> bool:
        return self._settings.exists()

    def create(self, *, signing: bool = True) -> None:
        """Make whatever a new installation lacks. Without `signing` it can only be read."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file. Name a folder with --home.")
        if self.exists():
            return
        contents = {self._key("secret"): secrets.token_hex(32).encode()}
        if signing:
            contents[self._key("ledger.pem")] = keys.PrivateKey().to_pem()
            contents[self._key("checkpoint.pem")] = Ed25519PrivateKey.generate().private_bytes(
                serialization.Encoding.PEM,
                serialization.PrivateFormat.PKCS8,
                serialization.NoEncryption(),
            )
        contents[self._settings] = json.dumps({"version": _VERSION}).encode()
        for path, content in contents.items():
            with suppress(FileExistsError):
                files.write(path, content, replace=False)

    def settings(self) -> dict[str, Any]:
        if not self.exists():
            raise InputError(
                f"There is no installation in {self.path}. "
                "Make one with `gtime up`, or name another with --home."
            )
        try:
            settings: dict[str, Any] = json.loads(self._settings.read_bytes())
            version = settings["version"]
        except (ValueError, KeyError, TypeError):
            raise GtimeError(f"{self._settings} is damaged. Restore it from a backup.") from None
        if version != _VERSION:
            raise GtimeError(f"{self.path} was written by a newer GTIME. Install that one.")
        return settings

    def remember(self, **changes: object) -> None:
        settings = self.settings()
        if {**settings, **changes} != settings:
            files.write(self._settings, json.dumps({**settings, **changes}, indent=2).encode())

    def credentials(self) -> Credentials:
        with self._reading("secret") as content:
            secret = bytes.fromhex(content.decode())
            if len(secret) != 32:
                raise ValueError(len(secret))
            return Credentials(secret)

    def accounts(self) -> Accounts:
        self.settings()
        return Accounts(self._key("accounts"))

    def ledger_key(self) -> keys.PrivateKey:
        with self._reading("ledger.pem") as content:
            return keys.PrivateKey.from_pem(content)

    def private_key_for(self, public_key: bytes) -> keys.PrivateKey:
        with suppress(FileNotFoundError):
            key = keys.PrivateKey.from_pem(self._key(_NEXT_KEY).read_bytes())
            if key.public_key == public_key:
                return key
        key = self.ledger_key()
        if key.public_key != public_key:
            raise GtimeError(
                f"This ledger is signed with a key that is not in {self.path}. "
                "Use the home that it was made with, or an empty database."
            )
        return key

    def make_next_key(self) -> keys.PrivateKey:
        key = keys.PrivateKey()
        files.write(self._key(_NEXT_KEY), key.to_pem())
        return key

    def settle_key(self, public_key: bytes) -> None:
        """Finish or undo a replacement, given the key that the ledger says is in force."""
        key = self.private_key_for(public_key)
        if self._key(_NEXT_KEY).exists():
            files.write(self._key("ledger.pem"), key.to_pem())
            self._key(_NEXT_KEY).unlink()

    def checkpoint_key(self) -> Ed25519PrivateKey:
        with self._reading("checkpoint.pem") as content:
            key = serialization.load_pem_private_key(content, None)
            if not isinstance(key, Ed25519PrivateKey):
                raise ValueError(key)
            return key

    def store_device_key(self, key: keys.PrivateKey) -> Path:
        path = self._key(f"devices/{key.id.hex()}.pem")
        files.write(path, key.to_pem(), replace=False)
        return path

    @contextmanager
    def try_lock(self, name: str) -> Iterator[bool]:
        """Yield whether the lock was free. The system releases it however its holder ends."""
        with (self.path / f"{name}.lock").open("a") as file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                taken = True
            except BlockingIOError:
                taken = False
            yield taken

    def next_command_number(self) -> int:
        """Rise with the clock, which no restore sets back, and also if the clock steps back."""
        path = self.path / "command-number"
        with (self.path / "command.lock").open("a") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            last = int(path.read_bytes()) if path.exists() else 0
            number = max(last + 1, time.time_ns() // 1000)
            files.write(path, b"%d" % number)
        return number

    def broker(self) -> Address:
        """Return the running installation's broker, with the services' login."""
        endpoints = self.running_endpoints()
        if endpoints is None:
            raise GtimeError(f"GTIME is not running in {self.path}. Start it with `gtime up`.")
        if url := self.settings().get("broker"):
            return Address.parse(url, self.broker_ca())
        return self.embedded_broker(Address.parse(endpoints["mqtt"]).port)

    def device_broker(self) -> Address:
        """Return the running installation's broker as devices should be told it, with no login."""
        address = self.broker()
        if listener := self.settings().get("listener"):
            return Address.parse(listener["url"], bytes.fromhex(listener["ca"]))
        return replace(address, username=None, password=None)

    def broker_ca(self) -> bytes | None:
        """Return the CA of the external broker, if that is reached by TLS."""
        ca = self.settings().get("broker_ca")
        return bytes.fromhex(ca) if ca else None

    def embedded_broker(self, port: int) -> Address:
        password = self.credentials().broker_password(SERVICE_USERNAME)
        return Address("127.0.0.1", port, SERVICE_USERNAME, password)

    def running_endpoints(self) -> dict[str, str] | None:
        """Return the endpoints if `gtime up` is running and ready."""
        with self.try_lock("up") as free, suppress(FileNotFoundError):
            return None if free else dict(json.loads(self.endpoints.read_bytes()))
        return None

    @property
    def _settings(self) -> Path:
        return self.path / "home.json"

    def _key(self, name: str) -> Path:
        return self.path / "keys" / name

    @contextmanager
    def _reading(self, name: str) -> Iterator[bytes]:
        self.settings()
        try:
            yield self._key(name).read_bytes()
        except (FileNotFoundError, ValueError):
            raise GtimeError(
                f"{self._key(name)} is missing or damaged. Restore it from a backup."
            ) from None
