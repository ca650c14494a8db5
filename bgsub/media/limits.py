"""Bounds on what decoding takes. Frames that are too large are refused before any is decoded."""

import os
from contextlib import suppress
from pathlib import Path

from bgsub._errors import InputError

MAX_SIDE = 8192
MAX_PIXELS = 8192 * 4320
# The least that learning, masking and the queues between them hold for each pixel of a frame.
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
    return min(asked or os.cpu_count() or 1, _MAX_THREADS)


def _field(file: Path, name: str) -> int:
    """The number after `name` in one of the kernel's tables."""
    return int(f"\n{file.read_text()}".split(f"\n{name}")[1].split()[0])


def memory_at_hand() -> int | None:
    """Bytes that this process may still take, as far as the system says."""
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
    return InputError(
        f"{path} is too large: its frames are {size}, and the limit is 8K "
        f"({MAX_SIDE} pixels a side, {MAX_SIDE}x{MAX_PIXELS // MAX_SIDE} in area)"
    )


def check_size(path: Path | str, width: int, height: int) -> None:
    if max(width, height) > MAX_SIDE or width * height > MAX_PIXELS:
        raise too_large(path, f"{width}x{height}")


def check_memory(path: Path | str, width: int, height: int) -> None:
    needed, free = width * height * BYTES_PER_PIXEL, memory_at_hand()
    if free is not None and needed > free:
        raise InputError(
            f"not enough memory for {path}: frames of {width}x{height} need at least "
            f"{needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB is free"
        )
