"""As much of the module `esp32` as the firmware and `gtime flash` use."""

import _rp2
from facts import FREE_BLOCKS

HEAP_DATA = 4


class Partition:
    TYPE_DATA = 1

    @staticmethod
    def find(kind, label):
        return [_rp2.Flash()] if (kind, label) == (Partition.TYPE_DATA, "vfs") else []


def idf_heap_info(capabilities):
    return [(size, size, size, size) for size in FREE_BLOCKS]
