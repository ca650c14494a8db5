"""How the per-pixel kernels are compiled."""

from collections.abc import Callable
from typing import Any

import numba
from numba.core.registry import CPUTarget

_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
}
# Counting references to each row's view costs as much as the work on a short row. Without the
# runtime that does it a kernel cannot allocate, so callers pass in any scratch space.
if hasattr(CPUTarget.options, "_nrt"):
    _OPTIONS["_nrt"] = False


def kernel(function: Callable[..., Any]) -> Any:
    """Compile on first use, cache on disk, release the GIL, and let the loops vectorize."""
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache folder is writable
        return numba.njit(**_OPTIONS)(function)
