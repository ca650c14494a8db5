"""Reduce the time that a command spends on imports and at exit."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def heavy_imports() -> Iterator[None]:
    """Keep the garbage collector off Numba's many objects, while they load and at exit.

    Collecting finds next to no garbage there, and takes about a quarter of a short run's time.
    """
    atexit.unregister(gc.freeze)
    atexit.register(gc.freeze)
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
        _load_numba()
    finally:
        gc.freeze()
        if was_enabled:
            gc.enable()


def _load_numba() -> None:
    """Load Numba by running a small kernel, but keep it from importing SciPy's unused BLAS."""
    from bgsub.scene.warm_up import run_smallest_kernel

    blas = "scipy.linalg.cython_blas"
    hidden = sys.modules.setdefault(blas, None) is None  # type: ignore[arg-type]
    try:
        run_smallest_kernel()
    finally:
        if hidden:
            del sys.modules[blas]
