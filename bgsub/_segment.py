"""A video's masks in a Python loop."""

import os
import warnings
from collections.abc import Generator
from contextlib import closing
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np

from bgsub._errors import InputError
from bgsub._settings import SETTINGS, Settings
from bgsub.masking.file_pass import prepare_masking
from bgsub.masking.inputs import open_input_file, refuse_stream
from bgsub.media.read.frame_ranges import frame_span
from bgsub.media.regions import check_regions
from bgsub.runtime.cores import single_threaded_libraries
from bgsub.runtime.progress import Monitor

_NAMES = [
    name for name, each in SETTINGS.items() if each.group not in ("events", "exports", "live")
]


@dataclass(frozen=True, eq=False)
class Segmented:
    """One frame and its mask. Both arrays are the caller's to keep or change."""

    index: int
    seconds: float
    frame: np.ndarray
    mask: np.ndarray


def segment(path: str | os.PathLike[str], **settings: Any) -> Generator[Segmented, None, None]:
    """Each frame of a video, a folder of pictures or a TIFF stack, with the mask of `bgsub run`.

    The settings are that command's flags, such as `sensitivity=0.7` or `start="10s"`. Each result
    has the frame's `index` and `seconds`, the `frame` as it is stored (BGR or grey, uint8 or
    uint16), and its uint8 `mask`.

    The background is learned when the first result is asked for, and only a few frames are made
    ahead. Leaving the loop, or calling `close`, ends the threads and closes the file. Until then
    OpenCV and BLAS are held to one thread. Damage to the file, or a camera that could not be
    followed, is a UserWarning at the end, and every other trouble a BgsubError.
    """
    for name in settings:
        if name not in _NAMES:
            near = get_close_matches(name, _NAMES, 1, 0.5)
            hint = f": did you mean {near[0]!r}?" if near and name not in SETTINGS else ""
            raise InputError(f"segment has no setting {name!r}{hint}")
    if not isinstance(path, str | os.PathLike):
        raise InputError(
            f"segment takes a path, not {type(path).__name__}: frames go to a BackgroundSubtractor"
        )
    refuse_stream(path)
    return _results(path, Settings(**settings))


def _results(path: str | os.PathLike[str], settings: Settings) -> Generator[Segmented, None, None]:
    with open_input_file(path, settings) as video, single_threaded_libraries():
        span = frame_span(video, settings.start, settings.end)
        check_regions(settings, video.info.width, video.info.height)
        masking, _, learned = prepare_masking(video, settings, Monitor())
        with closing(masking.frames(span)) as masked_frames:
            for masked in masked_frames:
                pixels, index, seconds = masked.frame
                # Copies, as the pass may still need this frame for its neighbours.
                yield Segmented(index, seconds, pixels.copy(), masked.mask.copy())
    damage = video.damage or (learned and learned.damage)
    for trouble in filter(None, (video.reader_note, masking.warning, damage)):
        warnings.warn(str(trouble), stacklevel=2)
