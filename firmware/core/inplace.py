"""Journal sectors that can be appended to without any erase.

littlefs erases a block for nearly every write, which stalls a board for up to hundreds of
milliseconds. So a sector is made beforehand, as a file of exactly one block: a random mark, then
0xFF. Appending programs that block directly. This is sound because littlefs neither checksums nor
moves the data of a file that is not written, and a file's first block holds no pointers.
"""

import errno

from core import files

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from core.seams import BlockDevice

_BLOCK_BYTES = 4096
_PAGE_BYTES = 256
_MARK_BYTES = 16
_PIECES = 16
_BLOCK_COUNT = 4  # An ioctl


class InPlaceSectors(files.FileSectors):
    size = _BLOCK_BYTES - _MARK_BYTES

    def __init__(
        self, folder: str, count: int, device: "BlockDevice", random: "Callable[[int], bytes]"
    ) -> None:
        super().__init__(folder, count)
        self._device = device
        self._random = random
        self._located = (b"", 0)

    def read(self, slot: int) -> bytes:
        try:
            with open(self.path(slot), "rb") as file:
                file.seek(_MARK_BYTES)
                data = file.read(self.size + 1)
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            data = b""
        return data if len(data) == self.size else b"not made yet"

    def append(self, slot: int, offset: int, data: bytes) -> None:
        with open(self.path(slot), "rb") as file:
            block = self._block_of(file.read(_MARK_BYTES))
        lead = (_MARK_BYTES + offset) % _PAGE_BYTES
        first_page = _MARK_BYTES + offset - lead
        pages = b"\xff" * lead + data + b"\xff" * (-(lead + len(data)) % _PAGE_BYTES)
        for at in range(0, len(pages), _PAGE_BYTES):  # One at a time, so that timers run between.
            self._device.writeblocks(block, pages[at : at + _PAGE_BYTES], first_page + at)
        with open(self.path(slot), "rb") as file:
            file.seek(_MARK_BYTES + offset)
            if file.read(len(data)) != data:
                raise OSError(errno.EIO)

    def erase(self, slot: int) -> None:
        with open(self.path(slot), "wb") as file:  # In pieces, since memory is scarce.
            files.put(file, self._random(_MARK_BYTES))
            for _ in range(_PIECES):
                files.put(file, b"\xff" * (self.size // _PIECES))
            file.flush()

    def _block_of(self, mark: bytes) -> int:
        start = bytearray(_MARK_BYTES)
        guess = self._located[1] if self._located[0] == mark else 0
        for block in range(guess, self._device.ioctl(_BLOCK_COUNT, 0)):
            self._device.readblocks(block, start, 0)
            if start == mark:
                self._located = (mark, block)
                return block
        raise OSError(errno.EIO)
