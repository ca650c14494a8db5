"""Where compiled kernels are kept, so that a stale one is never loaded.

Numba watches only a kernel's own file, although it builds in the constants and kernels of others.
So each module's kernels get a folder that is named after all the source that the module imports.
"""

import functools
import hashlib
import re
import secrets
import shutil
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import numba

_PACKAGE = Path(__file__).parent
# Parsing would slow every start. The linter allows no relative import, which this would miss.
_IMPORT = re.compile(rb"^[ \t]*(?:from|import) (bgsub[\w.]*)", re.MULTILINE)


@functools.cache
def cache_folder(module: str, users_folder: str) -> Path | None:
    """A writable folder for this module's kernels; None if there is none, or no source."""
    sources = _sources_behind(module)
    if not sources:
        return None
    owner = _digest(f"{_PACKAGE} {module} {sys.implementation.cache_tag}".encode())
    version = _digest(numba.__version__.encode(), *map(_read, sources))
    for place in _places(users_folder):
        folder = place / f"{owner[:8]}-{version[:12]}"  # short, for Windows' limit on paths
        with suppress(OSError):
            if not folder.is_dir():
                for outdated in set(place.glob(f"{owner[:8]}-*")) - {folder}:
                    shutil.rmtree(outdated, ignore_errors=True)
                folder.mkdir(parents=True, exist_ok=True)
            # Numba's own trial uses `tempfile`, which can retry without end on Windows.
            trial = folder / secrets.token_hex(8)
            trial.touch()
            trial.unlink()
            return folder
    return None


def _places(users_folder: str) -> Iterator[Path]:
    if users_folder:
        yield Path(users_folder, "bgsub")
    yield _PACKAGE / "__pycache__"
    from platformdirs import user_cache_path  # only a read-only install needs it

    yield user_cache_path("bgsub", appauthor=False)


def _sources_behind(module: str) -> list[Path]:
    """The module's file, and those of all that it imports from bgsub, however indirectly."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        for file in set(_files_of(waiting.pop())) - found:
            found.add(file)
            waiting += _imports_of(file)
    return sorted(found)


@functools.cache
def _files_of(module: str) -> list[Path]:
    """Any of a package's modules may be what is imported from it."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    files = path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]
    return [file for file in files if file.is_file()]


@functools.cache
def _imports_of(file: Path) -> list[str]:
    return [name.decode() for name in _IMPORT.findall(_read(file))]


@functools.cache
def _read(file: Path) -> bytes:
    return file.read_bytes()


def _digest(*contents: bytes) -> str:
    return hashlib.sha256(b"\0".join(contents)).hexdigest()
