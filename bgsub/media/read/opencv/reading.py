"""One sequential read with OpenCV, which stops at the first frame that cannot be trusted."""

import re
from collections import deque
from collections.abc import Generator
from pathlib import Path

import numpy as np

from bgsub.media.read.ffmpeg.timeline import Timeline
from bgsub.media.read.opencv.process import ProcessError, ReaderProcess, borrowed_process
from bgsub.media.read.opencv.slots import Slots
from bgsub.media.read.opencv.swatch import Swatch

_FRAMES_AHEAD = 4
_HARMLESS = re.compile(
    rb"\[OPENCV:FFMPEG:40\] (?!.*\[OPENCV)"  # verbose, and no other thread's line has run into it
    rb"|\[OPENCV:FFMPEG:\d+\] (deprecated pixel format used|No accelerated colorspace conversion)"
)
_NEW_H264_FORMAT = re.compile(rb"Reinit context to (.*)")


class Handover(Exception):
    """PyAV must read on from here; the message says why."""


class Fault(Handover):
    """A handover because OpenCV's decoder logged an error."""


def read_with_opencv(
    path: Path,
    timeline: Timeline,
    count: int,
    first: np.ndarray,
    swatch: Swatch | None,
    *,
    threads: int,
    overlap: bool,
) -> Generator[np.ndarray, None, None]:
    """Yield the first `count` frames, unrotated. Raise Handover where PyAV must take over.

    `first` is frame 0 as PyAV decodes it, for comparison. Without `overlap` the two processes take
    turns, and so keep to one core.
    """
    try:
        with borrowed_process() as process:
            if swatch and process.ask("checksum", swatch.address) != swatch.checksum:
                raise Handover("this OpenCV converts its colours differently")
            slots = Slots(first.shape)
            with slots.shared() as memory:
                address = f"file:{path.absolute()}"
                if not process.ask("open", address, threads, memory, first.shape, slots.offsets):
                    raise Handover("OpenCV cannot open it")
            ahead = _FRAMES_AHEAD if overlap else 1
            for index, pixels in enumerate(_frames(process, slots, timeline, count, ahead)):
                if index == 0 and not np.array_equal(pixels, first):
                    raise Handover("OpenCV gives other pixels for it")
                yield pixels
    except ProcessError as error:
        raise Handover(f"OpenCV failed: {error}") from error
    except OSError as error:
        raise Handover(f"no memory can be shared with OpenCV: {error.strerror}") from error


def _frames(
    process: ReaderProcess, slots: Slots, timeline: Timeline, count: int, ahead: int
) -> Generator[np.ndarray, None, None]:
    """Yield frames, requested `ahead` at a time, and check each one's log and timestamp."""
    asked: deque[int] = deque()
    formats: set[bytes] = set()
    origin, leeway = 0.0, 0.4 / float(timeline.rate)
    for index in range(count):
        while len(asked) < min(ahead, count - index):
            asked.append(slots.take())
            process.send("read", asked[-1])
        seconds, log = process.receive()
        if not all(map(_HARMLESS.match, log)):
            raise Fault(f"OpenCV's decoder reports a fault near frame {index}")
        formats.update(_NEW_H264_FORMAT.findall(b"".join(log)))
        if len(formats) > 1:
            raise Handover(f"its frames change size or format near frame {index}")
        if index == 0:
            origin = seconds or 0.0
        # OpenCV gives a time of 0 to a frame that has none.
        if seconds is None or (
            seconds and abs(seconds - origin - timeline.seconds[index]) > leeway
        ):
            raise Handover(f"OpenCV loses step with it at frame {index}")
        yield slots.pixels(asked.popleft())
