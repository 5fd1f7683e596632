"""Every block, as a file outside the database. A block exists once its file does."""

import os
from pathlib import Path

from .. import files
from ..records import envelope
from ..records.envelope import Envelope
from .block import Block

_BLOCKS_PER_FOLDER = 10_000


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def has(self, index: int) -> bool:
        return self.path(index).exists()

    def read(self, index: int) -> Block:
        return Block.parse(self.path(index).read_bytes())

    def read_part(self, index: int, offset: int, most_bytes: int) -> tuple[int, bytes]:
        """Return the size of a block's file, and some of it."""
        with self.path(index).open("rb") as file:
            size = file.seek(0, os.SEEK_END)
            file.seek(min(offset, size))
            return size, file.read(most_bytes)

    def add(self, block: Block) -> None:
        """Store a block durably. One that is there is never replaced."""
        files.write(self.path(block.header.index), block.to_bytes(), replace=False)

    def seals(self, index: int) -> list[Envelope]:
        try:
            return list(envelope.split(self.path(index).with_suffix(".seals").read_bytes()))
        except FileNotFoundError:
            return []

    def add_seal(self, index: int, seal: Envelope) -> None:
        """Keep one seal per miner. The caller must hold the writers' lock."""
        seals = {known.signer: known.raw for known in (seal, *self.seals(index))}
        files.write(self.path(index).with_suffix(".seals"), b"".join(seals.values()))

    def path(self, index: int) -> Path:
        return self.folder / f"{index // _BLOCKS_PER_FOLDER:05d}" / f"{index:09d}.block"
