"""The plates of a file whose camera moves, from the frames before and after each.

A motion context depends on a fixed stretch of the file, not on where reading began. So threads,
the parts of a batch and the window's preview all agree with a straight run.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import STILL
from bgsub.scene.moving.observations import Observation, Observer
from bgsub.scene.moving.plate import Memory, median_plate, remember
from bgsub.scene.moving.segmenter import MotionContext


@dataclass(frozen=True)
class Schedule:
    """Says which frames are samples and which get a plate, from their numbers alone."""

    sample: int  # frames from one sample to the next

    @classmethod
    def at_rate(cls, rate: float) -> "Schedule":
        return cls(max(round(rate * tuning.SAMPLE_SECONDS), 1))

    @property
    def key(self) -> int:
        """Frames from one key, which is a frame that gets a plate, to the next."""
        return self.sample * tuning.SAMPLES_A_PLATE

    @property
    def reach(self) -> int:
        """Frames each way from which a plate takes its samples."""
        return self.sample * tuning.REACH

    @property
    def epoch(self) -> int:
        """Frames from one restart of the plates' memory to the next."""
        return self.sample * tuning.EPOCH

    def first_key(self, index: int) -> int:
        """Return the first key whose plate can affect this frame's."""
        return max(index // self.epoch - 1, 0) * self.epoch

    def first_read(self, index: int) -> int:
        """Return the frame to start reading at, for correct contexts from `index` on."""
        needed = max(self.first_key(index) - self.reach - 1, 0)
        return needed - needed % tuning.TRACK_FRAMES


def observations(
    frames: Iterable[tuple[np.ndarray, int, float]], schedule: Schedule, start: int
) -> Generator[Observation, None, None]:
    """Yield an observation of each frame, which is given as uint8 planes, number and time.

    The frames must begin at `schedule.first_read(start)`.
    """
    observer = None
    for planes, index, seconds in frames:
        observer = observer or Observer(planes.shape[1:])
        sample = index % schedule.sample == 0
        yield observer.see(planes, index, seconds, sample=sample, flow=index >= start)
        if index % tuning.TRACK_FRAMES == 0:
            observer.forget_corners()


def motion_contexts(
    seen: Iterable[Observation], schedule: Schedule, start: int, hold: float
) -> Iterator[MotionContext]:
    """Yield a motion context for each frame from `start` on."""
    # Two memories run side by side, one an epoch older than the other, and the older is used.
    older: Memory | None = None
    younger: Memory | None = None
    # The frames since the last key, each with the homography from it.
    waiting: list[tuple[Observation, np.ndarray]] = []
    homography = STILL
    for shot, place in _in_shots(seen, schedule.reach):
        frame = shot[place]
        if frame.index < schedule.first_key(start):
            continue
        homography = STILL if frame.step is None else frame.step @ homography
        if frame.step is None:
            older = younger = None
        if frame.step is None or frame.index % schedule.key == 0:
            last, median = older, median_plate(shot, place)
            if frame.index % schedule.epoch == 0:
                older, younger = younger, None
            twins = older is younger
            older = remember(median, frame, older, homography, hold)
            younger = older if twins else remember(median, frame, younger, homography, hold)
            back = np.linalg.inv(homography)
            for number, (between, from_last) in enumerate(waiting, 1):
                if between.index >= start:
                    assert last is not None
                    layers = [(last.plate, from_last), (older.plate, from_last @ back)]
                    nearest_first = layers[:: 1 if 2 * number <= len(waiting) + 1 else -1]
                    yield MotionContext(between.motion, nearest_first)
            if frame.index >= start:
                lost = frame.step is None and frame.index > 0
                yield MotionContext(frame.motion, [(older.plate, STILL)], lost)
            waiting, homography = [], STILL
        else:
            waiting.append((frame, homography))
        if place == len(shot) - 1:  # the shot ends before its next key
            assert older is not None
            for between, from_last in waiting:
                if between.index >= start:
                    yield MotionContext(between.motion, [(older.plate, from_last)])
            waiting = []


def _in_shots(seen: Iterable[Observation], reach: int) -> Iterator[tuple[list[Observation], int]]:
    """Yield each observation as (those of its shot within `reach`, its index among them)."""
    shot: list[Observation] = []
    place = 0
    for observation in chain(seen, [None]):
        ended = observation is None or observation.step is None
        while len(shot) - place > (0 if ended else reach):
            yield shot, place
            if place < reach:
                place += 1
            else:
                del shot[0]
        if ended:
            shot, place = [], 0
        if observation is not None:
            shot.append(observation)
