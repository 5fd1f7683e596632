"""Files that survive a power cut, on littlefs or a POSIX file system."""

import errno
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import IO


def read(path: str, at_most: int = -1) -> bytes | None:
    """Return the content, or None if there is no such file. Other failures are raised."""
    try:
        with open(path, "rb") as file:
            return file.read(at_most)
    except OSError as error:
        if error.errno != errno.ENOENT:
            raise
    return None


def write(path: str, data: bytes, mode: str = "wb") -> None:
    with open(path, mode) as file:
        put(file, data)
        file.flush()  # On MicroPython this is an fsync.


def put(file: "IO[bytes]", data: bytes) -> int:
    # MicroPython's POSIX files can come up short on a full disk without raising.
    if data and file.write(data) != len(data):
        raise OSError(errno.EIO)
    return len(data)


def replace(path: str, data: bytes) -> None:
    """Leave either the old content or the new, whenever the power fails."""
    write(path + ".new", data)
    os.rename(path + ".new", path)
    write(path, b"", "ab")  # MicroPython cannot sync a folder; on ext4 this commits the rename.


def make_folder(path: str) -> None:
    try:
        os.mkdir(path)
    except OSError as error:
        if error.errno != errno.EEXIST:
            raise


def clear_folder(path: str) -> None:
    """Leave an empty folder."""
    make_folder(path)
    for entry in list(os.ilistdir(path)):
        inner = f"{path}/{entry[0]}"
        if entry[1] & 0x4000:
            clear_folder(inner)
            os.rmdir(inner)
        else:
            os.remove(inner)


class FileSectors:
    """Journal sectors as one file each, which leaves wear levelling to the file system."""

    size = 4096

    def __init__(self, folder: str, count: int) -> None:
        make_folder(folder)
        self._folder = folder
        # A smaller setting must not hide sectors that already hold records.
        held = [int(name) + 1 for name in os.listdir(folder) if name.isdigit()]
        self.count = max([count] + held)

    def read(self, slot: int) -> bytes:
        # With a limit the room is taken once, and not grown. One byte more shows a file too long.
        return read(self.path(slot), FileSectors.size + 1) or b""

    def append(self, slot: int, offset: int, data: bytes) -> None:
        write(self.path(slot), data, "ab" if offset else "wb")

    def erase(self, slot: int) -> None:
        write(self.path(slot), b"")

    def path(self, slot: int) -> str:
        return f"{self._folder}/{slot:03d}"
