"""A file as it is coded: its keyframes, the sizes of its packets, and frames not yet converted."""

import threading
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub.media.read.ffmpeg.decoder import Decoder
from bgsub.media.read.ffmpeg.layout import Layout
from bgsub.media.read.ffmpeg.timeline import Timeline
from bgsub.media.read.source import Picture

_PLANAR = {f"yuv{full}{chroma}p" for full in ("", "j") for chroma in (420, 422, 444)} | {"gray"}


class CodedFile:
    """The `Coded` interface for a video file.

    Each thread gets its own decoder, which is fastest if it only moves forward.
    """

    def __init__(self, path: Path, timeline: Timeline, layout: Layout) -> None:
        self._path, self._timeline, self._layout = path, timeline, layout
        self._readers: dict[int, tuple[Decoder, VideoReformatter]] = {}
        self.keys = timeline.keys
        self.sizes = timeline.packets.size[timeline.ordinals]  # of each frame, in bytes

    def pictures(self, frames: range) -> Iterator[Picture]:
        layout, thread = self._layout, threading.get_ident()
        if thread not in self._readers:
            self._readers[thread] = Decoder(self._path, self._timeline, 1), VideoReformatter()
        decoder, reformatter = self._readers[thread]
        for frame in decoder.unbroken(frames):
            if (frame.width, frame.height) != (layout.width, layout.height):
                return
            planes = [layout.upright(plane) for plane in _planes(frame)]
            yield Picture(planes, partial(layout.pixels, frame, reformatter, self._path))

    def close(self) -> None:
        for decoder, _ in self._readers.values():
            decoder.close()
        self._readers.clear()


def _planes(frame: av.VideoFrame) -> Iterator[np.ndarray]:
    """Yield views of the Y, Cr and Cb planes, or nothing unless the frame is 8-bit planar."""
    if frame.format.name in _PLANAR:
        luma, *colours = frame.planes
        for plane in (luma, *reversed(colours)) if luma.line_size > 0 else ():
            padded = np.frombuffer(plane, np.uint8)  # type: ignore[call-overload, unused-ignore]
            yield padded.reshape(plane.height, -1)[:, : plane.width]
