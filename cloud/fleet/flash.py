"""The folder that the firmware runs from: its key and its settings."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .. import files
from ..inputs.broker import Address
from ..records.keys import PrivateKey


def device_key(folder: Path) -> PrivateKey:
    """Return the folder's key, putting one there first if there is none."""
    if not (folder / "key").exists():
        files.write(folder / "key", PrivateKey().to_scalar(), replace=False)
    return PrivateKey.from_scalar((folder / "key").read_bytes())


def configure(
    folder: Path, login: Mapping[str, str], broker: Address, settings: Mapping[str, Any]
) -> None:
    """Write settings.json. `login` is what `gtime device add` printed."""
    account = {name: login[name] for name in ("username", "password")}
    trust = {} if broker.ca is None else {"ca": broker.ca.hex()}
    complete = {
        **settings,
        "link_key": login["link_key"],
        "broker": {"host": broker.host, "port": broker.port, **account, **trust},
    }
    files.write(folder / "settings.json", as_json(complete, indent=2))


def as_json(settings: Mapping[str, Any], indent: int | None = None) -> bytes:
    """In UTF-8, since MicroPython does not join the two escapes of a character such as an emoji."""
    text = json.dumps(settings, indent=indent, sort_keys=True, ensure_ascii=False)
    return text.encode(errors="backslashreplace")
