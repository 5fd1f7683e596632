"""Takes a board from MicroPython to its first signed reading."""

import json
import tempfile
import time
from pathlib import Path
from typing import Any

from ..common import micropython
from ..common.progress import Progress
from ..errors import GtimeError, InputError
from ..inputs.broker import Address
from ..ledger import tables
from ..ledger.rows import Device
from ..ledger.schema import scalar
from ..ledger.store import Ledger
from ..records.keys import key_id
from . import bundle, enrolment, flash, hardware
from .targets import Target


def read_json(target: Target, path: str) -> dict[str, Any]:
    """A damaged file, or another program's, counts as empty: flashing is how a board is mended."""
    try:
        parsed = json.loads(target.read(path) or b"{}")
    except ValueError:
        return {}
    return parsed if isinstance(parsed, dict) else {}


def settle_settings(target: Target, given: dict[str, Any] | None) -> dict[str, Any]:
    """Return the settings to flash: those given, or else those that the board has."""
    slot = read_json(target, "boot.json").get("slot")
    held = read_json(target, f"{slot}/settings.json") if slot else {}
    if "role" in held:
        return hardware.keep_calibration(given, held) if given else hardware.upgrade(held)
    if given:
        return given
    raise InputError(
        "This board is new, or its settings are damaged. "
        "Say what it meters, with --point or --settings."
    )


def copy(target: Target, contents: dict[str, bytes], progress: Progress) -> str:
    """Fill the slot that is not in use, and return its name. Key and journal are not touched."""
    boot = read_json(target, "boot.json")
    slot = "slot-b" if boot.get("slot") == "slot-a" else "slot-a"
    if boot.get("trial"):
        target.write("boot.json", json.dumps(boot | {"trial": None}).encode())
    target.clear(slot)
    for done, (name, data) in enumerate(contents.items(), 1):
        target.write(f"{slot}/{name}", data)
        progress(done, len(contents))
    return slot


def enrol(ledger: Ledger, name: str | None, public_key: bytes, settings: dict[str, Any]) -> Device:
    """Enrol a new key, or make sure that a known one is still what it was enrolled as."""
    kind = enrolment.CHARGER if settings["role"] == "save" else settings["role"]
    device_id, points = key_id(public_key), [point["name"] for point in settings.get("points", ())]
    if device_id not in tables.load_chains(ledger.connection, [device_id]):
        name = name or f"{kind}-{device_id.hex()[:6]}"
        enrolment.enrol(ledger, [enrolment.Applicant(name, kind, public_key, tuple(points))])
    chain = tables.load_chains(ledger.connection, [device_id])[device_id]
    if chain.revoked:
        raise InputError(
            f"This board's key was revoked as {chain.device.name!r}. Erase the board first."
        )
    check_enrolled_as(chain.device, kind, points)
    return chain.device


def check_enrolled_as(device: Device, kind: str, points: list[str]) -> None:
    if kind != device.kind or not set(points) <= set(device.points):
        raise InputError(
            f"This board is enrolled as the {device.kind} {device.name!r} "
            f"for {', '.join(device.points)}. To change that, revoke and erase it."
        )


def switch(
    target: Target,
    slot: str,
    login: dict[str, str],
    broker: Address,
    private: dict[str, Any],
    floor: int,
) -> None:
    """Write the secrets, and last the file that makes the slot current."""
    with tempfile.TemporaryDirectory() as folder:
        flash.configure(Path(folder), login, broker, private)
        target.write("settings.json", Path(folder, "settings.json").read_bytes())
    boot = {"slot": slot, "release": bundle.release(), "floor": floor, "trial": None}
    target.write("boot.json", json.dumps(boot).encode())
    target.write("main.py", (micropython.FIRMWARE / "main.py").read_bytes())


def await_first_word(
    ledger: Ledger, target: Target, device: Device, broker: Address, patience_s: float
) -> None:
    """Start the board, and wait for a reading or, from a miner, a seal on the newest block."""
    connection = ledger.connection
    query, since = (
        "SELECT 1 FROM readings WHERE point = %s AND position >= %s",
        tables.count_entries(connection),
    )
    subject: str | bytes = (device.points or [""])[0]
    if not device.points:
        query, subject = "SELECT 1 FROM seals WHERE miner = %s AND block >= %s", device.id
        since = tables.load_tip(connection).index - 1
    target.start(broker)
    deadline = time.monotonic() + patience_s
    while not scalar(connection, query + " LIMIT 1", subject, since):
        if time.monotonic() > deadline:
            raise GtimeError(
                f"{device.name!r} is flashed and enrolled, but nothing came in {patience_s:g} s. "
                f"Check that it can reach {broker.url()} and a time server. Its console says more."
            )
        target.attend()
