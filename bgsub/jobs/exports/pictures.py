"""Exports that are pictures: one for each frame, or one in all."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from bgsub.jobs.exports.sink import Ending, Masked, Sink
from bgsub.media import Writer, write_picture
from bgsub.media.staging import check_writable


class FrameSink(Sink):
    def __init__(
        self, writer: Writer, draw: Callable[[Masked], np.ndarray], *, needs_background: bool
    ) -> None:
        self.path, self.needs_background = writer.path, needs_background
        self._writer, self._draw = writer, draw

    def add(self, masked: Masked) -> None:
        self._writer.write(self._draw(masked), masked.frame.seconds)

    def close(self) -> None:
        self._writer.close()

    def abort(self) -> None:
        self._writer.abort()


class StillSink(Sink):
    """The background, unless a subclass draws something else."""

    def __init__(self, path: Path) -> None:
        check_writable(path)
        self.path = path

    def draw(self, ending: Ending) -> np.ndarray:
        return ending.still_background()

    def finish(self, ending: Ending) -> None:
        self._picture = self.draw(ending)

    def close(self) -> None:
        write_picture(self.path, self._picture)
