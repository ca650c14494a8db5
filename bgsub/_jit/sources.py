"""Hash the source that goes into a module's kernels, so that a change compiles them again."""

import functools
import hashlib
import re
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# Parsing would slow every start. The linter allows no relative import, which this would miss.
_IMPORT = re.compile(rb"^[ \t]*(?:from|import) (bgsub[\w.]*)", re.MULTILINE)


@functools.cache
def sources_behind(module: str) -> str | None:
    """Hash a module and all that it imports from bgsub. Return None if it has no source."""
    found: set[Path] = set()
    waiting = [module]
    while waiting:
        for file in set(_files_of(waiting.pop())) - found:
            found.add(file)
            waiting += _imports_of(file)
    return hashlib.sha256(b"\0".join(map(_read, sorted(found)))).hexdigest() if found else None


@functools.cache
def _files_of(module: str) -> list[Path]:
    """List a module's file, or all of a package's, as any of them may be what is imported."""
    path = _PACKAGE.parent.joinpath(*module.split("."))
    files = path.rglob("*.py") if path.is_dir() else [path.with_suffix(".py")]
    return [file for file in files if file.is_file()]


@functools.cache
def _imports_of(file: Path) -> list[str]:
    """Return the names of the bgsub modules that a source file imports."""
    return [name.decode() for name in _IMPORT.findall(_read(file))]


@functools.cache
def _read(file: Path) -> bytes:
    return file.read_bytes()
