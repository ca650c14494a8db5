"""Follow the sampled frames through time, to see which of their cells show an object.

The live learner runs over them forwards, and again backwards. Whatever walks in is an object to the
forward pass for as long as it stays, and whatever walks out is one to the backward pass.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.tuning as tuning
from bgsub.scene.detect.mask import Mask, square
from bgsub.scene.detect.style import MaskStyle
from bgsub.scene.model.grid import Grid
from bgsub.scene.online.tracking import OnlineBackground


class ForegroundVotes(NamedTuple):
    votes: np.ndarray  # float32 (count, fewer rows, fewer columns): from 0 to 1, for an object
    occupied: Mask  # where an object stood still for much of the time

    @classmethod
    def nothing(cls, pictures: np.ndarray) -> "ForegroundVotes":
        """Return votes in which no cell is an object."""
        return cls(np.zeros((len(pictures), 1, 1), np.float32), Mask(pictures.shape[2:]))


def vote(pictures: np.ndarray, step: float, checkpoint: Callable[[], None]) -> ForegroundVotes:
    """Run both passes over `pictures` (count, 3, rows, columns), on a coarser grid.

    The pictures are steadied, in one light, and about `step` seconds apart.
    """
    shrink = math.ceil(math.sqrt(pictures[0, 0].size / tuning.VOTE_CELLS))
    size = [-(-side // shrink) for side in pictures.shape[:1:-1]]
    small = (cv2.resize(cv2.merge(list(p)), size, interpolation=cv2.INTER_AREA) for p in pictures)
    frames = [cv2.cvtColor(cv2.convertScaleAbs(each), cv2.COLOR_YCrCb2BGR) for each in small]
    votes, objects = np.zeros((2, len(frames), *size[::-1]), np.uint8)
    # Frames that are far apart must not use up the learner's memory at once.
    step = min(max(step, 1e-3), 1 / tuning.LEARN_RATE)
    for order in range(len(frames)), range(len(frames))[::-1]:
        first = frames[order[0]]
        background = OnlineBackground.starting_from(first, Grid.for_frame(first), trusted=True)
        for index in order:
            checkpoint()
            background.mask(frames[index], MaskStyle(), step, rate=-1, hold=math.inf)
            found = background.found
            sure = found.objects | found.shadows  # two votes, and a doubtful cell has one
            votes[index] += (sure.picture() & 1) + ((sure | found.uncertain).picture() & 1)
            objects[index] |= found.objects.picture()
    stood = np.zeros(size[::-1], np.uint8)
    for before, frame, cells in zip(frames, frames[1:], objects, strict=False):
        stood += cv2.inRange(cv2.absdiff(before, frame), 0, (2 * tuning.STILL,) * 3) & cells & 1
    on_grid = cv2.resize(stood, pictures.shape[:1:-1], interpolation=cv2.INTER_NEAREST)
    occupied = Mask.of(on_grid, tuning.OCCUPIED * len(frames)).opened(square(2))
    return ForegroundVotes(votes / np.float32(4), occupied)
