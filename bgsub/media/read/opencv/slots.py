"""Shared memory for frames, so that they are not copied between the two processes."""

import ctypes
import math
import mmap
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

# More than a job's queues hold. Only the slots that come into use take up memory.
_SLOTS = 48
_LINUX_MEMORY = "/dev/shm"


class Slots:
    """Shared buffers of one frame each. A slot is reused once no array refers to it."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self._shape, self._bytes = shape, math.prod(shape)
        self._stride = math.ceil(self._bytes / mmap.PAGESIZE) * mmap.PAGESIZE
        self.offsets: list[int] = []
        self._free: list[int] = []

    @contextmanager
    def shared(self) -> Iterator[str]:
        """Create the memory, and yield a file name by which to map it until the block ends."""
        folder, count = self._room()
        with tempfile.NamedTemporaryFile(prefix="bgsub-", dir=folder) as file:
            file.truncate(count * self._stride)
            self._memory = mmap.mmap(file.fileno(), 0)
            self.offsets = [slot * self._stride for slot in range(count)]
            self._free = list(reversed(range(count)))
            yield file.name

    def _room(self) -> tuple[str | None, int]:
        """Return the file's folder and number of slots. A container's /dev/shm is often small."""
        with suppress(OSError):
            count = min(_SLOTS, shutil.disk_usage(_LINUX_MEMORY).free // 2 // self._stride)
            if count >= _SLOTS // 3:
                return _LINUX_MEMORY, count
        return None, _SLOTS // 3

    def take(self) -> int:
        """Reserve a free slot, and return its number."""
        return self._free.pop()  # the last one freed, which the cache may still hold

    def pixels(self, slot: int) -> np.ndarray:
        """Return the frame in a reserved slot, as an array that the caller may keep."""
        owner = (ctypes.c_uint8 * self._bytes).from_buffer(self._memory, self.offsets[slot])
        pixels = np.frombuffer(memoryview(owner), np.uint8).reshape(self._shape)
        if self._free:
            weakref.finalize(owner, self._free.append, slot)
            return pixels
        pixels = pixels.copy()  # the caller keeps many frames, and reading needs this slot
        self._free.append(slot)
        return pixels
