"""Every block, as a file outside the database. A block exists once its file does."""

from pathlib import Path

from .. import files
from .block import Block

_BLOCKS_PER_FOLDER = 10_000


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def has(self, index: int) -> bool:
        return self.path(index).exists()

    def read(self, index: int) -> Block:
        return Block.parse(self.path(index).read_bytes())

    def add(self, block: Block) -> None:
        """Store a block durably. One that is there is never replaced."""
        files.write(self.path(block.header.index), block.to_bytes(), replace=False)

    def path(self, index: int) -> Path:
        return self.folder / f"{index // _BLOCKS_PER_FOLDER:05d}" / f"{index:09d}.block"
