"""Keeping the heap from growing."""

import ctypes
import sys


def return_freed_memory() -> None:
    """Return freed heap memory to the system, on Linux with glibc.

    glibc keeps what a thread has freed for that thread, so the next pass would add to it.
    """
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
