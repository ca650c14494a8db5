"""Sampling frames from around a trimmed run, which may show the scene without its objects."""

from collections.abc import Generator, Iterator
from contextlib import suppress

import numpy as np

import bgsub.scene.tuning as tuning
from bgsub._errors import InputError
from bgsub.media import Frame, Video
from bgsub.scene.align.motion_detector import ReferenceView


def with_surroundings(video: Video, span: range, count: int) -> Generator[Frame, None, None]:
    """Yield about `count` frames of the span, and a few of the same shot before and after it."""
    earliest = video.index_at(video.seconds_at(span[0]) - tuning.AROUND_SECONDS)
    latest = video.index_at(video.seconds_at(span[-1]) + tuning.AROUND_SECONDS)
    yield from _same_shot(video, range(earliest, span.start), span[0])
    yield from video.spread(count, span.start, span.stop)
    yield from _same_shot(video, range(span.stop, latest), span[-1])


def _same_shot(video: Video, stretch: range, reference: int) -> Iterator[Frame]:
    """Yield frames of the stretch that have the view of the frame numbered `reference`."""
    if not stretch:
        return
    with suppress(InputError):  # the run does not need frames that are damaged there
        known = video.frame_at(reference).pixels
        reference_view = ReferenceView(known)
        for frame in video.spread(tuning.AROUND_FRAMES, stretch.start, stretch.stop):
            # A textureless scene has no edges to match, so also compare the pixels.
            if reference_view.holds_in(frame.pixels) or _mostly_unchanged(known, frame.pixels):
                yield frame


def _mostly_unchanged(before: np.ndarray, after: np.ndarray) -> bool:
    """Return whether three quarters of a sparse sample of the pixels have hardly changed."""
    change = abs(before[::8, ::8].astype(np.float32) - after[::8, ::8])
    return bool(np.quantile(change, 0.75) < tuning.STILL * np.iinfo(before.dtype).max / 255)
