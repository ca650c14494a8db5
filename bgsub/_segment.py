"""`segment`, which yields the masks of a video, a camera or a stream to a Python loop."""

import os
import warnings
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from numbers import Integral
from typing import Unpack

import numpy as np

from bgsub._errors import InputError
from bgsub._keywords import SegmentKeywords, read_keywords, with_help_on
from bgsub._settings import Settings
from bgsub.masking.file_pass import prepare_masking
from bgsub.masking.inputs import names_stream, open_input_file
from bgsub.measure.boxes import Box, find_boxes
from bgsub.measure.masked import Masked
from bgsub.media.read.frame_ranges import frame_span
from bgsub.media.regions import check_regions
from bgsub.runtime.cores import single_threaded_libraries
from bgsub.runtime.progress import Monitor

# These change no mask, and are accepted for backward compatibility.
_IDLE = "objects", "track_gap", "zone", "line", "scale", "jitter", "time_bin"
_ONLY_LIVE = "size", "fps", "strict_tls"
_ONLY_FILES = "input_fps", "channel", "slice", "empty_range"


@dataclass(frozen=True, eq=False)
class Segmented:
    """One frame and its mask. Both arrays are the caller's to keep or change."""

    index: int
    seconds: float
    frame: np.ndarray
    mask: np.ndarray

    @property
    def boxes(self) -> list[Box]:
        """The `x`, `y`, `width`, `height` and `area` of each object in `mask`, largest first."""
        return find_boxes(self.mask)


@with_help_on(SegmentKeywords)
def segment(
    path: str | os.PathLike[str] | int, **settings: Unpack[SegmentKeywords]
) -> Generator[Segmented, None, None]:
    """Yield each frame of a file or a live source with its foreground mask.

    A file gives the masks of `bgsub run`. Its background is learned when the first result is asked
    for, and only a few frames are processed ahead.

    A live source gives the masks of `bgsub live`, from past frames only. Frames that the loop is
    too slow for are dropped, and `index` counts them too.

    Leaving the loop, or calling `close`, ends the threads and closes the source. Until then OpenCV
    and BLAS are held to one thread.

    Args:
        path: a video, a folder of pictures, a TIFF stack, a camera's number or a stream's address.
        **settings: the flags of `bgsub run` and `bgsub live`, listed under "Settings" below.

    Returns:
        A generator. Each result has the frame's `index` and `seconds`, the `frame` as it is stored
        (BGR or grey, uint8 or uint16), its uint8 `mask`, and the `boxes` of the mask's objects.

    Raises:
        BgsubError: a setting is unknown or invalid, or the source cannot be read. The source is
            opened when the first result is asked for.

    Warns:
        UserWarning: when a live source fails and is connected again; and at the end of a file,
            if it is damaged or its camera could not be followed.

    Example:
        >>> import bgsub
        >>> for result in bgsub.segment("videos/demo.mp4", end=2, online=True):
        ...     print(result.index, result.seconds, result.mask.shape)
        0 0.0 (360, 640)
        1 0.04 (360, 640)
    """
    chosen = read_keywords("segment", settings, [*SegmentKeywords.__annotations__, *_IDLE])
    if isinstance(path, Integral) and str(path).isdigit():
        return _of_live_source(str(path), chosen)
    if not isinstance(path, str | os.PathLike):
        frames = f"{type(path).__name__}: frames go to a BackgroundSubtractor"
        shown = path if isinstance(path, Integral) else frames
        raise InputError(f"segment takes a path, a camera's number or an address, not {shown}")
    if names_stream(path):
        return _of_live_source(os.fspath(path), chosen)
    _refuse(chosen, _ONLY_LIVE, "a file")
    return _of_file(path, chosen)


def _refuse(settings: Settings, names: tuple[str, ...], source: str) -> None:
    """Raise InputError if any setting in `names`, which `source` cannot use, is set."""
    for name in names:
        if getattr(settings, name):
            hint = ": input_fps states a file's rate" if name == "fps" else ""
            raise InputError(f"{name} does not apply to {source}{hint}")


def _of_file(path: str | os.PathLike[str], settings: Settings) -> Generator[Segmented, None, None]:
    """Yield the result of each frame of a file, and then warn of any damage or other trouble."""
    with open_input_file(path, settings) as video, single_threaded_libraries():
        span = frame_span(video, settings.start, settings.end)
        check_regions(settings, video.info.width, video.info.height)
        masking, _, learned = prepare_masking(video, settings, Monitor())
        yield from _results(masking.frames(span))
    damage = video.damage or (learned and learned.damage)
    for trouble in filter(None, (video.reader_note, masking.warning, damage)):
        warnings.warn(str(trouble), stacklevel=2)


def _of_live_source(address: str, settings: Settings) -> Generator[Segmented, None, None]:
    """Return the results of a camera or a stream, after refusing settings that need a file."""
    from bgsub.jobs.watching import live_masks  # a file need not wait for these imports

    _refuse(settings, _ONLY_FILES, "a camera or a stream")
    return _results(live_masks(address, settings, lambda text: warnings.warn(text, stacklevel=4)))


def _results(masked_frames: Generator[Masked, None, None]) -> Generator[Segmented, None, None]:
    """Yield each masked frame as a `Segmented`, whose arrays the caller may keep and modify."""
    with closing(masked_frames):
        for masked in masked_frames:
            pixels, index, seconds = masked.frame
            # Copies, as the pass may still need this frame for its neighbours.
            yield Segmented(index, seconds, pixels.copy(), masked.mask.copy())
