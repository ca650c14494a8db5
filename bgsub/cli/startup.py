"""Keeping short runs short."""

import atexit
import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def heavy_imports() -> Iterator[None]:
    """Spare the collector's walks through Numba's many objects, as they load and at exit.

    They find next to no garbage, and take about a quarter of a short run's time.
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
    """Numba loads most of itself for the first kernel, and SciPy's BLAS too, which none uses."""
    from bgsub.scene.warm_up import run_smallest_kernel

    blas = "scipy.linalg.cython_blas"
    hidden = sys.modules.setdefault(blas, None) is None  # type: ignore[arg-type]
    try:
        run_smallest_kernel()
    finally:
        if hidden:
            del sys.modules[blas]
