"""Reading straight through with OpenCV, for the files on which it loses nothing."""

import os
from collections.abc import Iterator
from pathlib import Path

import av
import cv2
import numpy as np

from bgsub.media.timeline import Timeline

# These cannot change size, and their decoders tell PyAV no more about damage than OpenCV sees.
_CODECS = {"ffv1", "huffyuv", "utvideo"}
_FORMATS = {"yuv420p", "yuv422p", "yuv444p", "bgr0", "gbrp"}


def suits_opencv(path: Path, codec: av.VideoCodecContext, first: av.VideoFrame) -> bool:
    fixed_hevc = codec.name == "hevc" and codec.codec_tag == "hvc1"  # one set of parameters
    return (
        (codec.name in _CODECS or fixed_hevc)
        and first.format.name in _FORMATS
        and not (first.interlaced_frame or first.width % 2 or first.height % 2)
        and str(path.absolute()).isascii()
    )


def read_with_opencv(
    path: Path, timeline: Timeline, first: np.ndarray, threads: int
) -> Iterator[np.ndarray]:
    """Frames from the start, for as long as they agree with the probe's `first` and times.

    OpenCV carries its own FFmpeg, which may convert colours otherwise than PyAV's; only a first
    frame with colour in it can show that it does not.
    """
    if cv2.absdiff(first[..., 0], first[..., 2]).max() < 16:
        return
    os.environ.setdefault("OPENCV_FFMPEG_LOGLEVEL", "-8")  # damage is reported once, by the source
    capture = cv2.VideoCapture(
        str(path.absolute()), cv2.CAP_FFMPEG, [cv2.CAP_PROP_N_THREADS, threads]
    )
    try:
        origin = 0.0
        for index, expected in enumerate(timeline.seconds):
            found, pixels = capture.read()
            seconds = capture.get(cv2.CAP_PROP_POS_MSEC) / 1000
            if index == 0:
                found, origin = found and np.array_equal(pixels, first), seconds
            if not found or abs(seconds - origin - expected) > 0.4 / timeline.rate:
                return
            yield pixels
    finally:
        capture.release()
