"""Takes a signed update into the idle slot, and keeps it only if it comes up.

The bundle is a run of files, each a 1-byte name length, the name, a 4-byte size and the content.
Nothing that is in use is ever written to; one rename of boot.json switches over. See main.py.
"""

import hashlib
import json
import os

from core import cbor, cose, files, record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from core.clock import Clock
    from core.journal import Journal
    from core.mqtt import Client
    from core.p256 import Sliced
    from core.recorder import Recorder

_MANIFEST, _OFFSET, _CHUNK = 8, 9, 10  # Keys of a `down` payload
_MAX_BUNDLE_BYTES = 256 * 1024
_TRIAL_LASTS_MS = 10 * 60_000
_PIECE_BYTES = 1024


class RestartError(Exception):
    """Ends the main loop, so that main.py runs again."""


class Updater:
    def __init__(
        self,
        folder: str,
        public_key: bytes,
        device_id: bytes,
        parts: "tuple[Journal, Recorder, Clock, Client]",
    ) -> None:
        self._folder, self._public_key, self._device_id = folder, public_key, device_id
        self._journal, self._recorder, self._clock, self._client = parts
        self._part = folder + "/update.part"
        self._boot: dict[str, Any] = json.loads(files.read(folder + "/boot.json") or b"")
        self._manifest: dict[str, Any] | None = None
        self._verified = b""
        self._inbox: dict[int, Any] | None = None
        self._task: Sliced[None] | None = None
        self._answer: int | str | None = None
        self._first_sequence = self._journal.next_sequence
        self._may_restart = False
        self._is_tidy = False

    def take(self, body: "dict[int, Any]") -> None:
        if isinstance(body.get(_MANIFEST), bytes) and self._task is None:
            self._inbox = body

    def step(self, may_restart: bool) -> bool:
        """Writes files, so call it only when a stall does no harm."""
        self._may_restart = may_restart
        try:
            if not self._is_tidy:
                self._is_tidy = True
                self._drop_used_bundle()
            self._settle_trial()
            return self._work()
        except OSError as error:
            self._task, self._answer = None, "flash failed: " + repr(error)
            return False

    def _work(self) -> bool:
        client = self._client
        if self._answer is not None and client.can_publish():
            client.publish("update", cbor.encode(self._answer))
            self._answer = None
        if self._task is None and self._inbox is not None:
            self._task, self._inbox = self._handle(self._inbox), None
        if self._task is None:
            return False
        try:
            next(self._task)
        except StopIteration:
            self._task = None
        except ValueError as error:
            self._task, self._answer = None, str(error)
        return True

    def _drop_used_bundle(self) -> None:
        """While a version is on trial, the bundle on flash is the one that it came from."""
        if self._boot["trial"] or self._boot.get("failed"):
            files.replace(self._part + ".id", b"")
            files.write(self._part, b"")

    def _settle_trial(self) -> None:
        """Coming up means that the ledger has receipted a record which this version made."""
        boot = self._boot
        trial = boot["trial"]
        if boot.get("failed") and self._recorder.event(
            record.UPDATED, boot["failed"], "rolled back"
        ):
            self._store(failed=None)
        elif trial and self._journal.receipted > self._first_sequence:
            self._store(trial=None, slot=trial["slot"], release=trial["release"])
            self._recorder.event(record.UPDATED, trial["version"], "done", reserved=True)
        elif trial and self._clock.uptime_ms > _TRIAL_LASTS_MS and self._may_restart:
            self._restart("the update did not come up")

    def _handle(self, body: "dict[int, Any]") -> "Sliced[None]":
        """Every message carries the manifest, so a transfer goes on after any restart."""
        if body[_MANIFEST] != self._verified or self._manifest is None:
            self._manifest = yield from self._check(body[_MANIFEST])
            self._verified = body[_MANIFEST]
        manifest = self._manifest
        if files.read(self._part + ".id") != manifest["digest"]:
            files.write(self._part, b"")
            files.replace(self._part + ".id", manifest["digest"])
        held, chunk = os.stat(self._part)[6], body.get(_CHUNK)
        if body.get(_OFFSET) == held and isinstance(chunk, bytes):
            chunk = chunk[: manifest["size"] - held]
            files.write(self._part, chunk, "ab")
            held += len(chunk)
        self._answer = held
        if held >= manifest["size"] and self._may_restart:
            yield from self._install(manifest)

    def _check(self, data: bytes) -> "Sliced[dict[str, Any]]":
        signed = cose.Signed(data)
        if not (yield from signed.is_signed_by(self._public_key)):
            raise ValueError("not signed by the update key")
        manifest: dict[str, Any] = cbor.decode(signed.payload)
        if (manifest["type"], manifest["version"], manifest["device"]) != (
            "update",
            1,
            self._device_id,
        ):
            raise ValueError("not an update for this device")
        if manifest["number"] <= self._boot["floor"] or manifest["release"] < self._boot["release"]:
            raise ValueError("not newer than what is installed")
        if manifest["size"] > _MAX_BUNDLE_BYTES or self._boot["trial"]:
            raise ValueError("too large, or another update is on trial")
        return manifest

    def _install(self, manifest: "dict[str, Any]") -> "Sliced[None]":
        digest = hashlib.sha256()
        with open(self._part, "rb") as bundle:
            while piece := bundle.read(_PIECE_BYTES):
                digest.update(piece)
                yield
        if digest.digest() != manifest["digest"]:
            files.write(self._part, b"")
            raise ValueError("the bundle is not the one that was signed")
        slot = "slot-b" if self._boot["slot"] == "slot-a" else "slot-a"
        yield from self._unpack(f"{self._folder}/{slot}")
        if not self._may_restart:  # A vehicle came meanwhile. The sender will ask again.
            return
        trial = {
            "slot": slot,
            "version": manifest["number"],
            "release": manifest["release"],
            "started": False,
        }
        self._store(trial=trial, floor=manifest["number"])
        self._restart("an update is ready")

    def _unpack(self, slot: str) -> "Sliced[None]":
        files.clear_folder(slot)
        with open(self._part, "rb") as bundle:
            while lead := bundle.read(1):
                name = bundle.read(lead[0]).decode()
                if "/" in name:
                    files.make_folder(f"{slot}/{name.split('/')[0]}")
                with open(f"{slot}/{name}", "wb") as file:
                    left = int.from_bytes(bundle.read(4), "big")
                    while piece := bundle.read(min(left, _PIECE_BYTES)):
                        left -= files.put(file, piece)
                        yield
                    file.flush()

    def _store(self, **changes: object) -> None:
        boot = dict(self._boot, **changes)
        files.replace(self._folder + "/boot.json", json.dumps(boot).encode())
        self._boot = boot

    def _restart(self, reason: str) -> None:
        recorder = self._recorder
        recorder.save({point.point: point.pair() for point in recorder.points})
        raise RestartError(reason)
