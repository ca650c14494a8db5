"""Changing an archive's files so that a kill or a full disk leaves each of them whole."""

import os
from contextlib import suppress
from pathlib import Path

from bgsub._staging import members_of, staged, writing

# What `staged` calls an archive's files while they are written.
_PARTIAL_NAMES = (
    r"\.(event-[0-9]+\.jpg|events[-a-z0-9]*\.csv|index\.html|(archive|state)\.json|background\.npz)"
    r"\.[0-9a-f]{8}\.partial"
)


def replace_file(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Write a file under another name and rename it. A `durable` one survives a power cut."""
    with staged(path, keep_if_refused=False) as partial, partial.open("wb") as file:
        file.write(data)
        if durable:
            file.flush()
            os.fsync(file.fileno())


def append_to_file(path: Path, data: bytes, *, durable: bool = False) -> None:
    """Add all of `data` to a file, or none of it."""
    with writing(path), path.open("ab", buffering=0) as file:
        length = file.tell()
        try:
            while data:
                data = data[file.write(data) :]
            if durable:
                os.fsync(file.fileno())
        except OSError:
            with suppress(OSError):
                file.truncate(length)
            raise


def remove_partial_files(folder: Path) -> None:
    """Remove what a killed process was writing."""
    with suppress(OSError):
        for name in members_of(folder, _PARTIAL_NAMES):
            (folder / name).unlink()


def size_of(path: Path) -> int:
    """Return a file's size in bytes, or 0 if there is none."""
    try:
        return path.stat().st_size
    except OSError:
        return 0
