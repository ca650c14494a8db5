"""Sharing out the cores: a job runs its own threads, and the libraries under it get one each."""

import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import cv2
from threadpoolctl import ThreadpoolController

# Rebuilt only while no other thread runs. Its search calls back into Python while it holds the
# loader's lock, which deadlocks with a thread that holds the GIL and loads a library.
_libraries = ThreadpoolController()
_lock = threading.Lock()
_jobs = 0
_restore = ExitStack()


def core_count(threads: int | None) -> int:
    """Return `threads` if it is given, or else the number of cores that this process may use."""
    if threads:
        return threads
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def single_threaded_libraries() -> Iterator[None]:
    """Limit BLAS and OpenCV to one thread for the length of the block.

    This also makes sums the same on any number of cores. Both limits apply to the whole process, so
    with concurrent jobs the last one to finish lifts them.
    """
    global _jobs, _libraries
    with _lock:
        if not _jobs:
            if threading.active_count() == 1:  # SciPy may have brought another BLAS since
                _libraries = ThreadpoolController()
            _restore.enter_context(_libraries.limit(limits=1))
            # On macOS, OpenCV counts every core unless it was told 0, which everywhere means
            # "no threads". After 1 it would still report them all.
            before = cv2.getNumThreads()
            _restore.callback(cv2.setNumThreads, before if before > 1 else 0)
            cv2.setNumThreads(0)
        _jobs += 1
    try:
        yield
    finally:
        with _lock:
            _jobs -= 1
            if not _jobs:
                _restore.close()
