"""The plates of a file whose camera moves, from the frames before and after each.

A frame's guide depends on a fixed stretch of the file, and not on where reading began. So threads,
the parts of a batch and the window's preview all agree with a straight run.
"""

from collections.abc import Generator, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np

import bgsub.scene.align.tuning as tuning
from bgsub.scene.align.homography import STILL
from bgsub.scene.moving.plate import Memory, median_plate, remember
from bgsub.scene.moving.segmenter import Guide
from bgsub.scene.moving.sightings import Observer, Sighting


@dataclass(frozen=True)
class Schedule:
    """Which frames do what, by their numbers alone."""

    sample: int  # frames from one sample to the next

    @classmethod
    def at_rate(cls, rate: float) -> "Schedule":
        return cls(max(round(rate * tuning.SAMPLE_SECONDS), 1))

    @property
    def key(self) -> int:
        return self.sample * tuning.SAMPLES_A_PLATE

    @property
    def reach(self) -> int:
        return self.sample * tuning.REACH

    @property
    def epoch(self) -> int:
        return self.sample * tuning.EPOCH

    def first_key(self, index: int) -> int:
        """Where the memory starts that a frame's plates have."""
        return max(index // self.epoch - 1, 0) * self.epoch

    def first_read(self, index: int) -> int:
        """Where reading has to start for the guides to be right from this frame on."""
        needed = max(self.first_key(index) - self.reach - 1, 0)
        return needed - needed % tuning.TRACK_FRAMES


def sightings(
    frames: Iterable[tuple[np.ndarray, int, float]], schedule: Schedule, start: int
) -> Generator[Sighting, None, None]:
    """From the byte planes, number and time of each frame since `schedule.first_read(start)`."""
    observer = None
    for planes, index, seconds in frames:
        observer = observer or Observer(planes.shape[1:])
        sample = index % schedule.sample == 0
        yield observer.see(planes, index, seconds, sample=sample, flow=index >= start)
        if index % tuning.TRACK_FRAMES == 0:
            observer.forget_corners()


def guides(
    seen: Iterable[Sighting], schedule: Schedule, start: int, hold: float
) -> Iterator[Guide]:
    """A guide for each frame from `start` on."""
    # Two memories run side by side, one an epoch older than the other, and the older is used.
    older: Memory | None = None
    younger: Memory | None = None
    waiting: list[tuple[Sighting, np.ndarray]] = []  # since the last key, with the way from it
    way = STILL
    for shot, place in _in_shots(seen, schedule.reach):
        frame = shot[place]
        if frame.index < schedule.first_key(start):
            continue
        way = STILL if frame.step is None else frame.step @ way
        if frame.step is None:
            older = younger = None
        if frame.step is None or frame.index % schedule.key == 0:
            last, median = older, median_plate(shot, place)
            if frame.index % schedule.epoch == 0:
                older, younger = younger, None
            twins = older is younger
            older = remember(median, frame, older, way, hold)
            younger = older if twins else remember(median, frame, younger, way, hold)
            back = np.linalg.inv(way)
            for number, (between, from_last) in enumerate(waiting, 1):
                if between.index >= start:
                    assert last is not None
                    layers = [(last.plate, from_last), (older.plate, from_last @ back)]
                    nearest_first = layers[:: 1 if 2 * number <= len(waiting) + 1 else -1]
                    yield Guide(between.motion, nearest_first)
            if frame.index >= start:
                lost = frame.step is None and frame.index > 0
                yield Guide(frame.motion, [(older.plate, STILL)], lost)
            waiting, way = [], STILL
        else:
            waiting.append((frame, way))
        if place == len(shot) - 1:  # the shot ends before its next key
            assert older is not None
            for between, from_last in waiting:
                if between.index >= start:
                    yield Guide(between.motion, [(older.plate, from_last)])
            waiting = []


def _in_shots(seen: Iterable[Sighting], reach: int) -> Iterator[tuple[list[Sighting], int]]:
    """Each sighting, as its place among those of its shot that are within reach."""
    shot: list[Sighting] = []
    place = 0
    for sighting in chain(seen, [None]):
        ended = sighting is None or sighting.step is None
        while len(shot) - place > (0 if ended else reach):
            yield shot, place
            if place < reach:
                place += 1
            else:
                del shot[0]
        if ended:
            shot, place = [], 0
        if sighting is not None:
            shot.append(sighting)
