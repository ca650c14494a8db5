"""A first picture of the background, and of its noise, for the tracker to correct."""

import cv2
import numpy as np

from bgsub.scene.pool import Pool
from bgsub.scene.residual import grey_noise
from bgsub.scene.shake import Landmarks, shifted

_FRAMES = 32
_CALM = 2.0


def first_guess(pool: Pool) -> tuple[np.ndarray, np.ndarray]:
    """The median of each pixel while its surroundings are calm, and a noise covariance.

    Leaving out motion finds a background that traffic or leaves hide for most of the time.
    """
    chosen = np.unique(np.linspace(0, len(pool) - 1, _FRAMES).astype(int))
    thumbnails = np.array([pool[index][1, ::4, ::4].ravel() + 5 for index in chosen])
    usual = np.median(thumbnails, axis=0)
    reference = chosen[abs(thumbnails - usual).mean(axis=1).argmin()]
    landmarks = Landmarks(pool[reference][1])
    centre = np.median([landmarks.find_shift(pool[index][1]) for index in chosen], axis=0)

    def steadied(index: int) -> np.ndarray:
        planes = pool[index]
        gain = np.median((planes[1, ::4, ::4].ravel() + 5) / np.maximum(usual, 1))
        down, right = (centre - landmarks.find_shift(planes[1])).astype(int)
        return shifted(planes, down, right) / np.float32(max(gain, 0.02))

    pictures = np.empty((len(chosen), 3, *pool.grid.shape), np.float32)
    changes = np.empty_like(pictures[:, 0])
    for slot, index in enumerate(chosen):
        pictures[slot] = steadied(index)
        beside = steadied(index + 1 if index + 1 < len(pool) else max(index - 1, 0))
        changes[slot] = abs(pictures[slot, 1] - beside[1])

    motion = np.array([cv2.blur(change, (15, 15)) for change in changes])
    calm = motion <= _CALM * _smallest(motion, len(chosen) // 10) + 1
    middle = (calm.sum(axis=0)[..., None] - 1) // 2
    picture = np.empty_like(pictures[0])
    for channel in range(3):
        ranked = _sorted(np.where(calm, pictures[:, channel], np.inf))
        picture[channel] = np.take_along_axis(ranked, middle, axis=-1)[..., 0]

    # Differences between nearby frames do not take somebody who lingers for noise, and their lower
    # quartile (0.45 deviations) does not take passers-by for it. A few frames cannot tell.
    deviation = cv2.blur(_smallest(changes, len(chosen) // 4), (5, 5)) / 0.45
    return picture, grey_noise(deviation**2 * (len(chosen) >= 8))


def _sorted(stack: np.ndarray) -> np.ndarray:
    return np.sort(np.ascontiguousarray(stack.transpose(1, 2, 0)), axis=-1)


def _smallest(stack: np.ndarray, place: int) -> np.ndarray:
    return np.ascontiguousarray(_sorted(stack)[..., place])
