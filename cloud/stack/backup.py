"""Copies a home's keys, settings and archive. It is safe while GTIME runs."""

from pathlib import Path

from .. import files
from ..common.progress import Progress
from ..errors import GtimeError
from ..ledger.archive import Archive
from .home import Home


def copy(source: Home, target: Home, progress: Progress) -> int:
    """Return the number of blocks. The settings go last, so a copy that has them is usable."""
    while True:
        keys = _keys(source)
        blocks = _copy_blocks(Archive(source.archive), Archive(target.archive), progress)
        if keys == _keys(source):  # Else the ledger's key may have been replaced meanwhile.
            break
    for name, content in keys.items():
        _write(target.path / name, content)
    _write(target.path / "home.json", (source.path / "home.json").read_bytes())
    return blocks


def _copy_blocks(source: Archive, target: Archive, progress: Progress) -> int:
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
        seals, copied = (archive.path(index).with_suffix(".seals") for archive in (source, target))
        if _size(seals) > _size(copied):  # A block's seals only grow.
            files.write(copied, seals.read_bytes())
        index += 1
        progress(index, 0)
    beyond = any(int(path.stem) > index for path in source.folder.glob("*/*.block"))
    if beyond and not source.has(index):  # It may just have been cut.
        raise GtimeError(f"{source.path(index)} is missing. Make it again with `gtime rebuild`.")
    return index


def _keys(home: Home) -> dict[Path, bytes]:
    """The keys, and the settings of flashed boards, which hold their calibration."""
    candidates = (path for name in ("keys", "boards") for path in (home.path / name).rglob("[!.]*"))
    paths = (path for path in candidates if path.is_file())
    return {path.relative_to(home.path): path.read_bytes() for path in paths}


def _size(path: Path) -> int:
    return path.stat().st_size if path.exists() else 0


def _write(path: Path, content: bytes) -> None:
    if not path.exists() or path.read_bytes() != content:
        files.write(path, content)
