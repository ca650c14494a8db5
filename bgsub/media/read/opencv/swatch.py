"""A tiny clip of every colour, to learn whether OpenCV converts colours exactly as PyAV does.

OpenCV carries its own FFmpeg, and older ones ignore a video's colour tags. The video itself may
not show that until late: it can open in black, or be grey all night.
"""

import base64
import io
import zlib
from functools import lru_cache
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from bgsub.media.read.ffmpeg.av_versions import open_input
from bgsub.media.read.ffmpeg.layout import Layout

_TAGS = ("colorspace", "color_range", "color_primaries", "color_trc")
_WIDTH, _HEIGHT = 64, 16


class Swatch(NamedTuple):
    """A test clip, and the checksum that OpenCV's decoding of it must match."""

    address: str  # a data: URL that holds the clip
    checksum: int  # of the pixels that PyAV makes of it


def swatch_like(codec: av.VideoCodecContext, frame: av.VideoFrame) -> Swatch | None:
    """Return a swatch with this frame's pixel format and colour tags.

    Returns None for an RGB frame, which needs no colour conversion.
    """
    if frame.format.is_rgb:
        return None
    # An older PyAV shows some of the tags only on the stream.
    tags = tuple(int(getattr(frame, tag, getattr(codec, tag))) for tag in _TAGS)
    # SIMD code treats the end of a row separately, so match the width's remainder.
    return _swatch(frame.format.name, _WIDTH + frame.width % _WIDTH, tags)


@lru_cache
def _swatch(layout: str, width: int, tags: tuple[int, ...]) -> Swatch:
    """Encode a one-frame test clip with this pixel format, width and colour tags."""
    picture = av.VideoFrame(width, _HEIGHT, layout)
    for number, plane in enumerate(picture.planes):
        # Each plane steps through all the levels at a pace of its own.
        levels = np.arange(plane.buffer_size) * (37, 59, 101)[number] // 3
        plane.update(levels.astype(np.uint8).tobytes())
    clip = io.BytesIO()
    with av.open(clip, "w", format="matroska") as container:
        stream = container.add_stream("libx264" if "yuvj" in layout else "ffv1", 25)
        assert isinstance(stream, av.VideoStream)
        codec = stream.codec_context
        codec.width, codec.height, codec.pix_fmt, codec.thread_count = width, _HEIGHT, layout, 1
        for tag, value in zip(_TAGS, tags, strict=True):
            setattr(codec, tag, value)
        container.mux(stream.encode(picture) + stream.encode())
    with open_input(io.BytesIO(clip.getvalue())) as written:
        (frame,) = written.decode(video=0)
    pixels = Layout.of(frame).stored_pixels(frame, VideoReformatter())
    address = f"data:video/x-matroska;base64,{base64.b64encode(clip.getvalue()).decode()}"
    return Swatch(address, zlib.crc32(pixels.data))
