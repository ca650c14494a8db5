"""Find, write to and tidy the folder of compiled kernels, which all of a user's installs share.

It is never in the install: what pip does not own there outlives an uninstall, and the folder that
is left is then imported as an empty package.
"""

import functools
import os
import secrets
import shutil
import time
from contextlib import suppress
from pathlib import Path

from platformdirs import user_cache_path

SUFFIX = ".kernel"
_MOST_BYTES = 50 * 2**20
_MOST_IDLE_SECONDS = 30 * 24 * 3600
_PACKAGE = Path(__file__).parents[1]
_FOLDER_OF_0_1_0 = "[0-9a-f]" * 8 + "-" + "[0-9a-f]" * 12


@functools.cache
def kernel_folder(numbas_folder: str) -> Path | None:
    """Return the folder: under NUMBA_CACHE_DIR if that is set, or None for a user with no home."""
    if numbas_folder:
        return Path(numbas_folder, "bgsub").absolute()
    with suppress(OSError, RuntimeError):
        if (folder := user_cache_path("bgsub", appauthor=False)).is_absolute():
            return folder
    return None


def mark_as_used(file: Path) -> None:
    """Set a file's modification time to now, so that tidying keeps it."""
    with suppress(OSError):  # a read-only cache still serves
        os.utime(file)


def store(file: Path, content: bytes) -> None:
    """Write a kernel's file atomically. A process's first call also tidies the folder."""
    _tidy_once(file.parent)
    file.parent.mkdir(parents=True, exist_ok=True)
    # It has a kernel's suffix, so that tidying removes what a killed process leaves.
    unfinished = file.with_name(secrets.token_hex(8) + SUFFIX)
    try:
        unfinished.write_bytes(content)
        unfinished.replace(file)
    finally:
        unfinished.unlink(missing_ok=True)


@functools.cache
def _tidy_once(folder: Path) -> None:
    """Remove the least used kernels and old caches, once in each process, ignoring failures."""
    for tidy in (_remove_least_used, _remove_old_caches):
        with suppress(OSError):
            tidy(folder)


def _remove_least_used(folder: Path) -> None:
    """Remove the kernels that are long unused, and the least recently used over the size limit."""
    files = []
    for file in folder.glob(f"*{SUFFIX}"):
        with suppress(OSError):  # another process may be tidying too
            status = file.stat()
            files.append((time.time() - status.st_mtime, status.st_size, file))
    total_bytes = 0
    for idle_seconds, size, file in sorted(files):
        total_bytes += size
        if idle_seconds > _MOST_IDLE_SECONDS or total_bytes > _MOST_BYTES:
            with suppress(OSError):
                file.unlink()


def _remove_old_caches(folder: Path) -> None:
    """Remove the caches of earlier releases, which an upgrade leaves in the install."""
    for place in (folder, _PACKAGE / "__pycache__"):
        for old in place.glob(_FOLDER_OF_0_1_0):
            shutil.rmtree(old, ignore_errors=True)
    for old in _PACKAGE.glob("**/__pycache__/*.nb[ic]"):
        old.unlink()
