"""What the writers of frames share: their interface, and clear errors from FFmpeg."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Self

import av
import numpy as np

from bgsub._staging import writing


@contextmanager
def encoding(path: Path) -> Iterator[None]:
    """Turn FFmpeg's errors, as well as the system's, into one line about `path`."""
    with writing(path):
        try:
            yield
        except av.FFmpegError as error:
            raise OSError(error.errno, error.strerror or str(error)) from error


class Writer(ABC):
    """Takes frames in order. As a context manager it closes on success and aborts on an error."""

    path: Path
    frame_count: int = 0

    @abstractmethod
    def write(self, pixels: np.ndarray, seconds: float | None = None) -> None:
        """Add a frame at this time, or one frame period after the last."""

    @abstractmethod
    def close(self, *, overwrite: bool = True) -> None:
        """Finish the output and put it under its name, as `put_in_place` does."""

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
