"""Save and load compiled kernels, so that any fault of the cache costs only a new compilation.

Numba's own cache (`cache=True`) does not serve. It watches only a kernel's own file, so it returns
stale code when a constant or a kernel in another file changes. It also fails the call when a file
is damaged or the disk is full. Here each signature of a kernel is one file with a checksum, and
the file's name is a hash of everything that went into the code.
"""

import hashlib
import pickle
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys

from bgsub._jit.folder import SUFFIX, kernel_folder, mark_as_used, store
from bgsub._jit.sources import sources_behind

_config: Any = numba.config  # its attributes are made as it loads
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def attach_cache(dispatcher: Any) -> None:
    """Put a KernelCache where `cache=True` would put Numba's own.

    Raises TypeError or AttributeError if this Numba would not call the cache as we expect.
    """
    for method in dispatcher._cache.load_overload, dispatcher._cache.save_overload:
        if method.__code__.co_argcount + method.__code__.co_kwonlyargcount != 3:  # with `self`
            raise TypeError(f"Numba's {method.__name__} has other parameters than ours")
    dispatcher._cache = KernelCache(dispatcher.py_func)


class KernelCache(NullCache):
    """The cache of one kernel, with the two methods that Numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        # Read now, as an upgrade may replace them before this process comes to compile.
        self._sources = sources_behind(function.__module__)
        # A closure's values are compiled in, and are in no source.
        named_by_source = self._sources and not function.__closure__
        self._folder = kernel_folder(_config.CACHE_DIR) if named_by_source else None

    def load_overload(self, signature: Sequence[Any], context: Any) -> Any:
        """Return the compiled kernel for these argument types, or None if it must be compiled."""
        if self._folder is not None:
            with suppress(Exception):
                file = self._folder / self._name(signature, context)
                if content := _intact_content(file):
                    mark_as_used(file)
                    # Machine code needs only Numba's runtime. `context.refresh`, which Numba's own
                    # cache calls, would also import every library that the compiler knows.
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *pickle.loads(content))
        return None

    def save_overload(self, signature: Sequence[Any], compiled: Any) -> None:
        """Save the kernel that was just compiled for these argument types, if possible."""
        with suppress(Exception):
            # Dynamic globals are addresses in this process.
            if self._folder is not None and not compiled.library.has_dynamic_globals:
                *parts, environments = compiled._reduce()
                # An inlined function's environment holds its Python constants. Kernels need none,
                # and loading even an empty one imports that function's part of the compiler.
                needed = tuple(each for each in environments if each.consts)
                content = serialize.dumps((*parts, needed))
                file = self._folder / self._name(signature, compiled.target_context)
                store(file, hashlib.sha256(content).digest() + content)

    def holds_any(self, context: Any) -> bool:
        """Return whether an intact file exists for arguments of any type."""
        if self._folder is not None:
            with suppress(Exception):
                return any(map(_intact_content, self._folder.glob(f"{self._stem(context)}-*")))
        return False

    def _name(self, signature: Sequence[Any], context: Any) -> str:
        """Return the name of the cache file for the kernel with these argument types."""
        return f"{self._stem(context)}-{_digest(*signature)}{SUFFIX}"

    def _stem(self, context: Any) -> str:
        """Return the start of the file names, which hashes the source, versions and processor."""
        function = self._function
        origin = function.__module__, function.__code__.co_firstlineno, self._sources
        tools = (
            sys.implementation.cache_tag,
            numba.__version__,
            llvmlite.__version__,
            np.__version__,
        )
        target = context.codegen().magic_tuple(), _config.OPT, _config.BOUNDSCHECK
        return f"{function.__name__}-{_digest(*origin, *tools, *target)}"


def _intact_content(file: Path) -> bytes | None:
    """Return a file's content, or None if its checksum is wrong.

    Damaged machine code would load, and then crash or give wrong masks.
    """
    stored = file.read_bytes()
    checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
    return content if hashlib.sha256(content).digest() == checksum else None


def _digest(*parts: object) -> str:
    return hashlib.sha256("\0".join(map(str, parts)).encode()).hexdigest()[:16]
