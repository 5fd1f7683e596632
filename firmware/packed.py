"""Lets Python import from a slot whose modules are packed into a few files.

On littlefs each file takes whole blocks, so modules that stand alone take twice their size. The
file `code.index` has a line "/NAME PART OFFSET" for each, and the parts are `code.0` and so on.
"""

import errno
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_PLACE = "/code"
_FILE, _FOLDER = 0x8000, 0x4000


class _Modules:
    """As much of a file system as `import` asks for."""

    def __init__(self, slot: str) -> None:
        self._slot = slot
        with open(slot + "/code.index") as file:
            self._index = "\n" + file.read()

    def mount(self, read_only: bool, make: bool) -> None:
        pass

    def umount(self) -> None:
        pass

    def stat(self, path: str) -> tuple[int, ...]:
        for kind, after in ((_FILE, " "), (_FOLDER, "/")):
            if "\n" + path + after in self._index:
                return (kind,) + (0,) * 9
        raise OSError(errno.ENOENT)

    def open(self, path: str, mode: str) -> "Any":
        """A compiled module knows its own length, so the rest of the part is never read."""
        at = self._index.index("\n" + path + " ") + 1
        _, part, offset = self._index[at : self._index.index("\n", at)].split()
        file = open(f"{self._slot}/code.{part}", "rb")  # noqa: SIM115
        file.seek(int(offset))
        return file


def mount(slot: str) -> None:
    """Do nothing where the slot holds plain files."""
    if "code.index" in os.listdir(slot):
        import vfs

        unmount()
        vfs.mount(_Modules(slot), _PLACE)
        sys.path.insert(0, _PLACE)


def unmount() -> None:
    if _PLACE in sys.path:
        import vfs

        vfs.umount(_PLACE)
        sys.path.remove(_PLACE)
