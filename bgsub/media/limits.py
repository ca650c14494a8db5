"""Limits on frame size, memory and threads. Oversized frames are refused before any is decoded."""

import os
from contextlib import suppress
from pathlib import Path

from bgsub._errors import InputError

MAX_SIDE = 8192
MAX_PIXELS = 8192 * 4320
# The least memory that learning, masking and their queues need for each pixel of a frame.
BYTES_PER_PIXEL = 60
# Decoders or maskers that work side by side, a frame each. Each holds memory, and more would only
# wait for the rest of the job.
MOST_POOL_THREADS = 4
_MAX_THREADS = 8  # each holds frames, and more do not keep the rest of a job busier

_CGROUPS = (
    (Path("/sys/fs/cgroup"), "memory.max", "anon"),
    (Path("/sys/fs/cgroup/memory"), "memory.limit_in_bytes", "total_rss"),
)


def decoding_threads(asked: int | None) -> int:
    """Return the number of threads that was asked for, or else one per core, up to a limit."""
    return min(asked or os.cpu_count() or 1, _MAX_THREADS)


def _field(file: Path, name: str) -> int:
    """Return the number that follows `name` at the start of a line in a /proc or cgroup file."""
    return int(f"\n{file.read_text()}".split(f"\n{name}")[1].split()[0])


def memory_at_hand() -> int | None:
    """Return how many more bytes this process may allocate, or None if the system does not say."""
    bounds = []
    unknown = suppress(OSError, ValueError, IndexError, AttributeError)
    with unknown:
        bounds.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    with unknown:
        bounds.append(1024 * _field(Path("/proc/meminfo"), "MemAvailable:"))
    with unknown:
        allowed = _field(Path("/proc/self/limits"), "Max address space")
        bounds.append(allowed - 1024 * _field(Path("/proc/self/status"), "VmSize:"))
    for folder, limit, used in _CGROUPS:
        with unknown:
            allowed = int((folder / limit).read_text())
            bounds.append(allowed - _field(folder / "memory.stat", f"{used} "))
    return max(0, min(bounds)) if bounds else None


def too_large(path: Path | str, size: str) -> InputError:
    """Return the error to raise for frames that exceed the size limit."""
    return InputError(
        f"{path} is too large: its frames are {size}, and the limit is 8K "
        f"({MAX_SIDE} pixels a side, {MAX_SIDE}x{MAX_PIXELS // MAX_SIDE} in area)"
    )


def check_size(path: Path | str, width: int, height: int) -> None:
    """Raise InputError if frames of this size exceed the 8K limit."""
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise too_large(path, f"{width}x{height}")


def check_memory(path: Path | str, width: int, height: int) -> None:
    """Raise InputError if too little memory is free for a job on frames of this size."""
    needed, free = width * height * BYTES_PER_PIXEL, memory_at_hand()
    if free is not None and needed > free:
        raise InputError(
            f"not enough memory for {path}: frames of {width}x{height} need at least "
            f"{needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB is free"
        )
