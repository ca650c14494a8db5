"""An animated GIF as a source."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bgsub.media.read.imageio_plugins import PictureReader
from bgsub.media.read.source import Indices, Reader
from bgsub.media.read.video_file import VideoFile


class GifFile(VideoFile):
    """A GIF that is decoded by imageio and timed by PyAV.

    PyAV also takes over the decoding at damage, which Pillow cannot get past.
    """

    def __init__(self, path: Path, threads: int, reader: Reader) -> None:
        self._pictures = PictureReader(path)
        super().__init__(path, threads, reader)
        if not self._flaws:
            self.reader, self.reader_note = "imageio", None

    def close(self) -> None:
        self._pictures.close()
        super().close()

    def _decode(self, indices: Indices) -> Iterator[tuple[int, np.ndarray | None]]:
        shape = (self.info.height, self.info.width, 3)
        while indices and self.reader == "imageio":
            pixels = self._pictures.read("pillow", indices[0], mode="RGBA")
            if pixels is None or pixels.shape != shape:
                self.reader = "ffmpeg"
            else:
                yield indices[0], pixels
                indices = indices[1:]
        yield from super()._decode(indices)
