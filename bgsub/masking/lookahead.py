"""Computing motion contexts ahead of the masks, for a file whose camera moves.

A motion context is all that a mask needs from other frames: optical flow and the nearby plates.
"""

from collections import OrderedDict
from collections.abc import Callable, Generator
from contextlib import closing
from itertools import repeat

import numpy as np

from bgsub.media import Video
from bgsub.media.read.probing import reopen
from bgsub.media.read.source import DEFAULT_RATE
from bgsub.runtime.memory import return_freed_memory
from bgsub.runtime.pipeline import read_ahead
from bgsub.scene.moving.segmenter import MotionContext, MovingCamera
from bgsub.scene.offline.plates import Schedule, motion_contexts, observations

_DEPTH = 16  # frames that one stage may be ahead of the next, as plates come in bursts
_TIDY_FRAMES = 8  # frames between heap trims; kept samples fragment the heap, which would grow
_KEPT_CONTEXTS = 900  # with their plates, up to 150 MB


def read_motion_contexts(
    source: Video,
    camera: MovingCamera,
    hold: float,
    start: int,
    *,
    threads: int,
    check: Callable[[], object],
) -> Generator[MotionContext, None, None]:
    """Yield a motion context for each frame from `start` on.

    `check` is called for every decoded frame, and may raise to stop.
    """
    # One decoding thread keeps up with the tracker, and each further one would hold whole frames.
    with reopen(source, threads=1, reader="ffmpeg") as video:
        schedule = _schedule(video)

        def frames() -> Generator[tuple[np.ndarray, int, float], None, None]:
            """Yield the planes, index and time of each frame, from the first that `start` needs."""
            with closing(video.frames(schedule.first_read(start))) as decoded:
                for pixels, index, seconds in decoded:
                    check()
                    if index % _TIDY_FRAMES == 0:
                        return_freed_memory()
                    yield camera.planes(pixels), index, seconds

        with (
            read_ahead(frames(), threaded=threads > 2, depth=_DEPTH) as reduced,
            read_ahead(
                observations(reduced, schedule, start), threaded=threads > 1, depth=_DEPTH
            ) as seen,
        ):
            yield from motion_contexts(seen, schedule, start, hold)
    # In a damaged file, the main reader may deliver frames past the point where this one stopped.
    yield from repeat(MotionContext(None, []))


class MotionContextCache:
    """Random access to motion contexts, for a preview. Recently computed ones are cached."""

    def __init__(
        self, video: Video, camera: MovingCamera, hold: float, check: Callable[[], object]
    ) -> None:
        self.camera, self.hold = camera, hold
        self._video, self._schedule, self._check = video, _schedule(video), check
        self._kept: OrderedDict[int, MotionContext] = OrderedDict()
        self._reading: Generator[MotionContext, None, None] | None = None
        self._next = 0

    def at(self, index: int) -> MotionContext:
        """Return the context of frame `index`, reading the video if it is not cached."""
        if index not in self._kept:
            try:
                self._read_to(index)
            except BaseException:
                self.close()
                raise
        self._kept.move_to_end(index)
        return self._kept[index]

    def close(self) -> None:
        if self._reading:
            self._reading.close()
        self._reading = None

    def _read_to(self, index: int) -> None:
        """Compute and cache the contexts up to `index`, restarting the reader if it must seek."""
        if self._reading is None or not self._schedule.first_read(index) <= self._next <= index:
            self.close()
            # Start at the epoch's first frame: it costs no more reading, and helps stepping back.
            self._next = index - index % self._schedule.epoch
            self._reading = read_motion_contexts(
                self._video, self.camera, self.hold, self._next, threads=2, check=self._check
            )
        while self._next <= index:
            self._kept[self._next] = next(self._reading)
            self._kept.move_to_end(self._next)
            self._next += 1
            if len(self._kept) > _KEPT_CONTEXTS:
                self._kept.popitem(last=False)


def _schedule(video: Video) -> Schedule:
    return Schedule.at_rate(float(video.info.rate or DEFAULT_RATE))
