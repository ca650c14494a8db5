"""Opening a folder as an archive: its lock, its version, and the names of its days."""

import json
import os
from datetime import date
from pathlib import Path

from filelock import BaseFileLock, FileLock, Timeout

from bgsub._errors import OutputError
from bgsub._staging import members_of, writing
from bgsub.exports.archive.day import TABLE_NAME
from bgsub.exports.archive.files import replace_file
from bgsub.exports.archive.pages import PAGE_NAME

VERSION = 1
VERSION_NAME, STATE_NAME, BACKGROUND_NAME = "archive.json", "state.json", "background.npz"
_LOCK_NAME = ".lock"


def lock_archive(folder: Path) -> BaseFileLock:
    """Make `folder` an archive unless it is one, and return its lock, which is held.

    The system releases the lock when the process ends, however it ends.
    """
    with writing(folder):
        if folder.exists() and not folder.is_dir():
            raise OutputError(f"cannot keep an archive in {folder}: it is not a folder")
        folder.mkdir(exist_ok=True)
        marker = folder / VERSION_NAME
        if marker.exists():
            _check_version(marker)
        else:
            _refuse_foreign_files(folder)
        lock = FileLock(folder / _LOCK_NAME, thread_local=False)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            raise OutputError(f"another bgsub is recording to the archive {folder}") from None
    try:
        if not marker.exists():
            replace_file(marker, b'{"bgsub_archive": %d}\n' % VERSION, durable=True)
    except OutputError:
        lock.release()
        raise
    return lock


def day_names(folder: Path) -> list[str]:
    """List the folders that are named after a day, the earliest first."""
    names = members_of(folder, r"[0-9]{4}-[0-9]{2}-[0-9]{2}")
    return [name for name in names if _is_date(name) and (folder / name).is_dir()]


def _is_date(name: str) -> bool:
    try:
        return bool(date.fromisoformat(name))
    except ValueError:
        return False


def _check_version(marker: Path) -> None:
    """Raise OutputError unless `marker` is that of an archive of a version that is known."""
    try:
        version = json.loads(marker.read_bytes())["bgsub_archive"]
    except (ValueError, LookupError, TypeError, RecursionError):
        version = None
    if not isinstance(version, int) or version < 1:
        raise OutputError(f"cannot use {marker.parent}: {marker} is not that of a bgsub archive")
    if version > VERSION:
        raise OutputError(
            f"{marker.parent} is an archive of version {version}, and this bgsub knows version "
            f"{VERSION}: upgrade bgsub, or choose another folder"
        )


def _refuse_foreign_files(folder: Path) -> None:
    """Raise OutputError if a new archive would replace a file. Other files may be there."""
    paths = [folder / name for name in (PAGE_NAME, STATE_NAME, BACKGROUND_NAME)]
    paths += [folder / day / name for day in day_names(folder) for name in (TABLE_NAME, PAGE_NAME)]
    for path in filter(os.path.lexists, paths):
        raise OutputError(
            f"cannot start an archive in {folder}: it would replace {path}; choose another folder"
        )
