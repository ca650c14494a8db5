"""How the per-pixel kernels are compiled."""

import threading
from collections.abc import Callable
from typing import Any

import numba

from bgsub._kernel_cache import cache_folder

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "no_rewrites": True,  # they serve array expressions, of which kernels have none
}
_config: Any = numba.config  # its attributes are made as it loads
_config_lock = threading.Lock()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, release the GIL, and let the loops vectorize."""
    with _config_lock:
        users_folder = _config.CACHE_DIR
        folder = cache_folder(function.__module__, users_folder)
        if folder is None:
            return numba.njit(**_OPTIONS)(function)
        # Numba settles a function's folder as it decorates it, so other code keeps its own.
        _config.CACHE_DIR = str(folder)
        try:
            return numba.njit(cache=True, **_OPTIONS)(function)
        finally:
            _config.CACHE_DIR = users_folder
