"""Keeps a copy of a home's keys, settings and archive, or makes a home again from that copy.

Saving is safe while GTIME runs, and copies only what is new.
"""

import argparse
import subprocess
import sys
from pathlib import Path

import psycopg

from gtime import files
from gtime.errors import GtimeError, InputError
from gtime.ledger.archive import Archive
from gtime.ledger.rebuild import rebuild
from gtime.stack import database
from gtime.stack.home import Home


def save(home: Home, backup: Home) -> int:
    credentials = home.credentials()
    if backup.exists() and backup.credentials() != credentials:
        raise InputError(f"{backup.path} holds another installation. Name another folder.")
    print(f"{backup.path} holds {_copy(home, backup):,} blocks.")
    return 0


def restore(backup: Home, home: Home) -> int:
    """Copy the files, bring the database and the archive level with each other, and audit."""
    backup.credentials()
    if home.path.exists() and any(home.path.iterdir()):
        raise InputError(f"{home.path} is not empty. Move it aside, or name another folder.")
    _copy(backup, home)
    print(f"The files are in {home.path}. Next is the database.", flush=True)
    with database.open_ledger(home) as ledger:
        rebuild(ledger)  # Blocks that only the database has
        database.begin(home, ledger)  # Blocks that only the archive has
    audit = [sys.executable, "-P", "-m", "gtime", "--home", str(home.path), "audit"]
    return subprocess.run(audit, check=False).returncode


def _copy(source: Home, target: Home) -> int:
    """Return the number of blocks. The settings go last, so a copy that has them is usable."""
    while True:
        keys = _keys(source)
        blocks = _copy_blocks(Archive(source.archive), Archive(target.archive))
        if keys == _keys(source):  # Else the ledger's key may have been replaced meanwhile.
            break
    for name, content in keys.items():
        _write(target.path / name, content)
    _write(target.path / "home.json", (source.path / "home.json").read_bytes())
    return blocks


def _copy_blocks(source: Archive, target: Archive) -> int:
    held = 0
    while target.has(held):
        held += 1
    if held and not (
        source.has(held - 1)
        and source.path(held - 1).read_bytes() == target.path(held - 1).read_bytes()
    ):
        raise GtimeError(
            f"Block {held - 1} of {target.folder} is not in {source.folder}, so the backup was "
            "left as it is. Check the home with `gtime audit`."
        )
    index = 0
    while source.has(index):
        if index >= held:
            files.write(target.path(index), source.path(index).read_bytes(), replace=False)
        seals, copied = (one.path(index).with_suffix(".seals") for one in (source, target))
        if _size(seals) > _size(copied):  # A block's seals only grow.
            files.write(copied, seals.read_bytes())
        index += 1
    beyond = any(int(path.stem) > index for path in source.folder.glob("*/*.block"))
    if beyond and not source.has(index):  # It may just have been cut.
        raise GtimeError(f"{source.path(index)} is missing. Make it again with `gtime rebuild`.")
    return index


def _keys(home: Home) -> dict[Path, bytes]:
    """The keys, and the settings of flashed boards, which hold their calibration."""
    found = (path for name in ("keys", "boards") for path in (home.path / name).rglob("[!.]*"))
    paths = (path for path in found if path.is_file())
    return {path.relative_to(home.path): path.read_bytes() for path in paths}


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _write(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        files.write(path, content)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("save", "restore"))
    parser.add_argument("source", type=Path, help="the home to save, or the backup to restore")
    parser.add_argument("target", type=Path, help="the backup, or the new home")
    arguments = parser.parse_args()
    action = save if arguments.action == "save" else restore
    try:
        return action(Home(arguments.source), Home(arguments.target))
    except (GtimeError, OSError, psycopg.Error) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1


if __name__ == "__main__":
    sys.exit(main())
