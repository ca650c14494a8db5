"""Write outputs atomically, by way of a temporary name, with clear errors when that fails."""

import errno
import itertools
import os
import re
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from bgsub._errors import OutputError

_CAUSES = {
    errno.ENOSPC: "the disk is full",
    errno.EDQUOT: "the disk quota is used up",
    errno.EFBIG: "the file is larger than this disk or account allows",
    errno.EACCES: "there is no permission to write there",
    errno.EPERM: "there is no permission to write there",
    errno.EROFS: "the disk is read-only",
    errno.ENOENT: "its folder does not exist",
    errno.EISDIR: "it is a folder",
}
# Finished outputs that could not be renamed at all, which `discard` must not remove.
_spared: set[Path] = set()


class KeptElsewhere(OutputError):
    """A finished output could not be moved to its final name. The message says where it is."""


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn an OSError in the block into a one-line OutputError about `path`."""
    try:
        yield
    except OSError as error:
        raise OutputError(f"cannot write {path}: {_cause(error)}") from error


def _cause(error: OSError) -> str:
    """Return the cause of an OS error in plain words, for a message."""
    return _CAUSES.get(error.errno or 0) or error.strerror or str(error)


def partial_name(path: Path) -> Path:
    """Return a hidden, unique name beside `path`, short enough for any file system."""
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.partial")


def refuse_special(path: Path) -> None:
    """Raise OutputError if `path` exists and is not a regular file.

    Renaming over a folder fails late, and renaming over a device or a pipe destroys it.
    """
    if path.is_dir():
        raise OutputError(f"cannot write {path}: it is a folder")
    if path.exists() and not path.is_file():
        raise OutputError(f"cannot write {path}: it is not a regular file")


def check_writable(path: Path) -> None:
    """Raise OutputError now if `path` could not be written later. An existing file is untouched."""
    # Not with `tempfile`: on Windows it takes a refusal for a name in use, and tries without end.
    with writing(path):
        refuse_special(path)
        trial = partial_name(path)
        trial.touch(exist_ok=False)
        trial.unlink()


def members_of(folder: Path, pattern: str) -> list[str]:
    """List the names in `folder` that match `pattern`, in order."""
    return sorted(name for name in os.listdir(folder) if re.fullmatch(pattern, name))


def put_in_place(partial: Path, path: Path, *, overwrite: bool = True) -> None:
    """Rename a finished file to `path`, or else keep it nearby and raise KeptElsewhere."""
    try:
        _move(partial, path, overwrite=overwrite)
    except OSError as error:
        raise _kept(partial, path, path, error) from error


def put_folder_in_place(partial: Path, path: Path, members: str, *, overwrite: bool = True) -> None:
    """Rename a finished folder to `path`, or move its files there if that folder exists.

    Files there that match `members` are another run's. With `overwrite` they are replaced or
    removed. Without it they stay, and the new folder is kept apart so that the two are not mixed.
    """
    if not path.is_dir():
        put_in_place(partial, path, overwrite=overwrite)
        return
    with writing(path):
        fresh, older = sorted(os.listdir(partial)), members_of(path, members)
    # A folder that was there from the start may be a mount point, or in a read-only parent.
    beside = path / "files" if partial.parent == path else path
    if older and not overwrite:
        raise _kept(partial, beside, path / older[0], FileExistsError())
    refusals: dict[Path, OSError] = {}
    for name in dict.fromkeys(fresh + older):
        try:
            if (partial / name).exists():
                _move(partial / name, path / name, overwrite=overwrite)
            else:
                (path / name).unlink()
        except FileExistsError as error:  # another run is moving its files in at this moment
            raise _kept(partial, beside, path / name, error) from error
        except OSError as error:
            refusals[path / name] = error
    for file, refusal in refusals.items():
        if (partial / file.name).exists():
            raise _kept(partial, path / "files", file, refusal) from refusal
        raise OutputError(
            f"{path} is written, but {file} of an earlier run cannot be removed: {_why(refusal)}"
        ) from refusal
    discard(partial)


def claim(path: Path, warn: Callable[[str], object]) -> Path:
    """Create the empty file for an output that grows under its own name, and return that name.

    If `path` is taken, this warns and uses a free name beside it.
    """
    with writing(path):
        names = itertools.chain([path], _spare_names(path))
        place = _first_free(names, lambda name: name.touch(exist_ok=False))
    if place != path:
        warn(f"{_appeared(path)}; the new one is written as {place}")
    return place


def discard(partial: Path) -> None:
    """Remove an unfinished file or folder, if it is there. Never fails."""
    if partial not in _spared:
        shutil.rmtree(partial, ignore_errors=True)
        with suppress(OSError):
            partial.unlink()


def _move(source: Path, target: Path, *, overwrite: bool) -> None:
    """Rename a file or folder. Without `overwrite`, raise FileExistsError if the name is taken."""
    if overwrite:
        source.replace(target)
        return
    try:
        os.link(source, target)  # unlike a rename, this checks and takes the name in one step
    except OSError:  # folders have no hard links, nor do files on a memory card
        if os.path.lexists(target):
            raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST)) from None
        source.rename(target)
    else:
        discard(source)


def _spare_names(path: Path) -> Iterator[Path]:
    """Yield names to use if `path` is taken, with -new1, -new2 and so on after its stem."""
    return (path.with_stem(f"{path.stem[:60]}-new{number}") for number in itertools.count(1))


def _first_free(names: Iterator[Path], take: Callable[[Path], object]) -> Path:
    """Call `take` on each name until one does not raise FileExistsError, and return that name."""
    while True:
        with suppress(FileExistsError):
            take(name := next(names))
            return name


def _kept(partial: Path, beside: Path, refused: Path, error: OSError) -> OutputError:
    """Move an output whose rename failed to a free name, and return the error to raise."""
    if not os.path.lexists(partial):
        return OutputError(f"cannot write {refused}: {_cause(error)}")
    try:
        place = _first_free(_spare_names(beside), lambda to: _move(partial, to, overwrite=False))
    except OSError:
        _spared.add(place := partial)
    if isinstance(error, FileExistsError):
        return KeptElsewhere(f"{_appeared(refused)}; the new one is kept as {place}")
    return KeptElsewhere(f"cannot replace {refused}: {_why(error)}; the new one is kept as {place}")


def _appeared(path: Path) -> str:
    """Return the message for a file that something else wrote at `path` during the run."""
    return f"{path} appeared or changed during this run, and is left as it is"


def _why(error: OSError) -> str:
    """Return `_cause(error)`, but say of a refused file that it may be open elsewhere."""
    # Windows gives the same error for a file that is open as for one that is protected.
    is_refusal = isinstance(error, PermissionError)
    return "it is open in another program, or protected" if is_refusal else _cause(error)


@contextmanager
def staged(
    path: str | os.PathLike[str], *, overwrite: bool = True, keep_if_refused: bool = True
) -> Iterator[Path]:
    """Yield an empty temporary file, and rename it to `path` if the block succeeds.

    If the rename fails, the file is kept beside `path`, as `put_in_place` does. Turn
    `keep_if_refused` off for a file that is saved again and again, whose copies would pile up.
    """
    path = Path(path)
    with writing(path):
        refuse_special(path)
        partial = partial_name(path)
        partial.touch(exist_ok=False)
        try:
            yield partial
            move = put_in_place if keep_if_refused else _move
            move(partial, path, overwrite=overwrite)
        finally:
            discard(partial)
