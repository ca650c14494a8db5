"""Compile the per-pixel kernels with Numba, and cache them on disk.

The cache and two compiler options use Numba's private API, which may change in any version.
Where it is not as expected they are left out, and each process compiles its own kernels.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba

_OPTIONS: dict[str, Any] = {"nogil": True, "fastmath": True, "error_model": "numpy"}
# These only shorten compiling. Rewrites serve array expressions, of which kernels have none.
_PRIVATE_OPTIONS = "no_cfunc_wrapper", "no_rewrites"


def kernel(function: Callable[..., Any]) -> Any:
    """Make a function compile on first use, release the GIL and vectorize its loops."""
    dispatcher = numba.njit(**_OPTIONS, **_known_private_options())(function)
    with suppress(ImportError, AttributeError, TypeError):
        from bgsub._jit.cache import attach_cache

        attach_cache(dispatcher)
    return dispatcher


def is_compiled(dispatcher: Any) -> bool:
    """Return whether this process or the cache has the kernel, for arguments of any type."""
    with suppress(AttributeError):  # it has no cache of ours
        return bool(dispatcher.signatures) or dispatcher._cache.holds_any(dispatcher.targetctx)
    return False


def _known_private_options() -> dict[str, Any]:
    """Return the private options that this Numba has, as an unknown one fails every call."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: True for name in _PRIVATE_OPTIONS if hasattr(CPUTargetOptions, name)}
