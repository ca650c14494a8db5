"""Choosing the reader for a path."""

import os
from collections.abc import Generator
from pathlib import Path

import av
import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.media.source import Frame, Video, VideoInfo


class _File(Video):
    def __init__(self, path: Path) -> None:
        self.path = path
        with av.open(str(path)) as container:
            stream = container.streams.video[0]
            count = sum(1 for packet in container.demux(stream) if packet.size)
            rate = stream.guessed_rate or 25
        first = next(self._read([0])).pixels
        self.info = VideoInfo(first.shape[1], first.shape[0], count, rate, float(count / rate))

    def seconds_at(self, index: int) -> float:
        return index / float(self.info.rate or 25)

    def _read(self, indices: range | list[int]) -> Generator[Frame, None, None]:
        with av.open(str(self.path)) as container:
            origin = None
            for index, frame in enumerate(container.decode(video=0)):
                if not indices or index > indices[-1]:
                    return
                seconds = index / 25 if frame.pts is None else frame.time
                origin = seconds if origin is None else origin
                if index in indices:
                    layout = "gray" if frame.format.name == "gray" else "bgr24"
                    pixels = np.rot90(frame.to_ndarray(format=layout), frame.rotation // 90)
                    yield Frame(np.ascontiguousarray(pixels), index, seconds - origin)


class _Pictures(Video):
    def __init__(self, path: Path) -> None:
        self.path = path
        self._files = sorted(p for p in path.iterdir() if p.suffix in (".png", ".jpg"))
        first = next(self._read([0])).pixels
        count = len(self._files)
        self.info = VideoInfo(first.shape[1], first.shape[0], count, None, count / 25)

    def seconds_at(self, index: int) -> float:
        return index / 25

    def _read(self, indices: range | list[int]) -> Generator[Frame, None, None]:
        for index in indices:
            yield Frame(cv2.imread(str(self._files[index]), cv2.IMREAD_ANYCOLOR), index, index / 25)


def open_video(path: str | os.PathLike[str], *, threads: int | None = None) -> Video:
    """Open a video file, a folder of pictures or one picture."""
    path = Path(path)
    try:
        return _Pictures(path) if path.is_dir() else _File(path)
    except (av.FFmpegError, IndexError, StopIteration) as error:
        raise InputError(f"{path} is not a video that can be read") from error
