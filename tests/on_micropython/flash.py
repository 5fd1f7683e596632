"""Flash in RAM that can lose power part-way through a write."""

import os

import vfs


class PowerCut(BaseException):
    pass


class Fuse:
    """Lets a number of steps through, then cuts the power until `restore`."""

    def __init__(self):
        self.restore()

    def restore(self):
        self.left = None

    def allow(self, steps):
        if self.left is None:
            return steps
        allowed = min(steps, self.left)
        self.left -= allowed
        return allowed


class RamSectors:
    """Raw sectors. The fuse counts bytes written."""

    size = 4096

    def __init__(self, count=12):
        self.count = count
        self.data = [b""] * count
        self.erases = [0] * count
        self.appends = 0
        self.fuse = Fuse()
        self.failure = PowerCut

    def read(self, slot):
        return self.data[slot]

    def append(self, slot, offset, data):
        assert offset == len(self.data[slot]), "wrote over something"
        assert offset + len(data) <= 4096
        allowed = self.fuse.allow(len(data) + 1)  # The last step is to report success.
        self.data[slot] += data[:allowed]
        self.appends += 1
        if allowed <= len(data):
            raise self.failure()

    def erase(self, slot):
        self.erases[slot] += 1
        self.data[slot] = b""

    def copy(self):
        twin = RamSectors(self.count)
        twin.data = self.data[:]
        return twin


class BlockDevice:
    """NOR flash under littlefs. The fuse counts programs and erases, and tears the last one."""

    BLOCK = 4096

    def __init__(self, blocks=64, memory=None):
        self.memory = bytearray(b"\xff" * (blocks * self.BLOCK)) if memory is None else memory
        self.erases = [0] * (len(self.memory) // self.BLOCK)
        self.fuse = Fuse()
        self.dead = False

    def readblocks(self, block, buffer, offset=0):
        at = block * self.BLOCK + offset
        buffer[:] = self.memory[at : at + len(buffer)]

    def writeblocks(self, block, buffer, offset=0):
        at, size = block * self.BLOCK + offset, len(buffer)
        bits = int.from_bytes(self.memory[at : at + size], "big") & int.from_bytes(buffer, "big")
        self._change(at, bits.to_bytes(size, "big"))

    def ioctl(self, operation, argument):
        if operation == 6:
            self.erases[argument] += 1
            self._change(argument * self.BLOCK, b"\xff" * self.BLOCK)
        return {4: len(self.erases), 5: self.BLOCK}.get(operation, 0)

    def _change(self, at, data):
        if self.dead:
            raise PowerCut
        self.dead = not self.fuse.allow(1)
        size = len(data) // 2 if self.dead else len(data)
        self.memory[at : at + size] = data[:size]
        if self.dead:
            raise PowerCut


def mount(device=None, fresh=True):
    """Put a real littlefs at /flash, as after a boot."""
    device = device or BlockDevice()
    device.dead = False
    device.fuse.restore()
    if "flash" in os.listdir("/"):
        vfs.umount("/flash")
    if fresh:
        vfs.VfsLfs2.mkfs(device)
    vfs.mount(vfs.VfsLfs2(device, mtime=False), "/flash")
    return device
