"""Output that appears under its name only once it is whole, and clear errors when it cannot."""

import errno
import os
import secrets
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import av
import numpy as np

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


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's and FFmpeg's errors into one line about `path`."""
    try:
        yield
    except (OSError, av.FFmpegError) as error:
        cause = _CAUSES.get(error.errno or 0) or error.strerror or str(error)
        raise OutputError(f"cannot write {path}: {cause}") from error


def partial_name(path: Path) -> Path:
    """A hidden, unique name beside `path`, short enough for any file system."""
    return path.with_name(f".{path.name[:40]}.{secrets.token_hex(4)}.partial")


def refuse_special(path: Path) -> None:
    """Renaming over a folder fails late, and renaming over a device or a pipe destroys it."""
    if path.is_dir():
        raise OutputError(f"cannot write {path}: it is a folder")
    if path.exists() and not path.is_file():
        raise OutputError(f"cannot write {path}: it is not a regular file")


@contextmanager
def staged(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give an empty temporary file, which replaces `path` if the block succeeds."""
    path = Path(path)
    with writing(path):
        refuse_special(path)
        partial = partial_name(path)
        partial.touch(exist_ok=False)
        try:
            yield partial
            partial.replace(path)
        finally:
            with suppress(OSError):
                partial.unlink()


class Writer(ABC):
    """Takes frames in order. As a context manager it closes on success and aborts on an error."""

    path: Path
    frame_count: int = 0

    @abstractmethod
    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        """Add a frame at this time, or one frame period after the last."""

    @abstractmethod
    def close(self) -> None:
        """Finish the output and put it under its name, replacing what was there."""

    @abstractmethod
    def abort(self) -> None:
        """Remove what was written. Never fails, and does nothing after `close`."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *details: object) -> None:
        if kind is None:
            self.close()
        else:
            self.abort()
