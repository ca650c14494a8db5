"""Share a kernel's rows among as many threads as OpenCV is allowed, as its own subtractors do."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import cv2

_MOST_THREADS = 4  # the kernels wait on memory, so more gain nothing
_BANDS_EACH = 3  # objects gather in some rows, and a helper may wake late


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """One pool for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(_MOST_THREADS - 1, "bgsub-rows")


def in_bands(work: Callable[..., None], arguments: tuple[Any, ...], rows: int, share: bool) -> None:
    """Call `work(*arguments, first_row, end_row)` until all the rows are done."""
    threads = min(cv2.getNumThreads(), _MOST_THREADS) if share else 1
    if threads < 2:
        work(*arguments, 0, rows)
        return
    count = threads * _BANDS_EACH
    bands = iter(range(count))

    def take_bands() -> None:
        for band in bands:
            work(*arguments, rows * band // count, rows * (band + 1) // count)

    try:
        helping = [_helpers(os.getpid()).submit(take_bands) for _ in range(threads - 1)]
    except RuntimeError:  # the main thread has ended, and pools take no more work
        helping = []
    take_bands()
    for helper in helping:
        if not helper.cancel():
            helper.result()
