"""A first picture of the background, and of its noise, for the tracker to correct."""

import cv2
import numpy as np

from bgsub.scene.consensus import background_frames
from bgsub.scene.pool import Pool
from bgsub.scene.residual import grey_noise
from bgsub.scene.shake import Landmarks, shifted

_FRAMES = 64


def first_guess(pool: Pool) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's median over the frames that show it, and a noise covariance."""
    thumbnails = np.array([planes[1, ::4, ::4].copy() for planes in pool])
    reference = abs(thumbnails - np.median(thumbnails, axis=0)).mean(axis=(1, 2)).argmin()
    gains = np.array([_commonest_ratio(small, thumbnails[reference]) for small in thumbnails])
    # One state of the light only: a patchwork of several would fit no frame.
    unlike = abs(np.log(gains))
    alike = np.flatnonzero(unlike <= max(0.1, np.quantile(unlike, 0.25)))
    chosen = np.unique(alike[np.linspace(0, len(alike) - 1, _FRAMES).astype(int)])
    grey = pool[reference][1]
    landmarks = Landmarks(grey)
    centre = np.median([landmarks.find_shift(pool[index][1]) for index in chosen], axis=0)

    def steadied(index: int) -> np.ndarray:
        planes = pool[index]
        down, right = (centre - landmarks.find_shift(planes[1])).astype(int)
        return shifted(planes, down, right) / np.float32(max(gains[index], 0.02))

    pictures = np.empty((len(chosen), 3, *pool.grid.shape), np.float32)
    changes = np.empty_like(pictures[:, 0])
    for slot, index in enumerate(chosen):
        pictures[slot] = steadied(index)
        beside = steadied(index + 1 if index + 1 < len(pool) else max(index - 1, 0))
        changes[slot] = abs(pictures[slot, 1] - beside[1])

    shown = background_frames(pictures)
    picture = np.stack([_quantile(pictures[:, channel], shown, 0.5) for channel in range(3)])

    # Differences between nearby frames do not take somebody who lingers for noise, and their lower
    # quartile (0.45 deviations) does not take passers-by for it. A few frames cannot tell.
    deviation = cv2.blur(_quantile(changes, shown, 0.25), (5, 5)) / 0.45
    return picture, grey_noise(deviation**2 * (len(chosen) >= 8))


def _commonest_ratio(grey: np.ndarray, reference: np.ndarray) -> float:
    """Unlike the median, this holds when most of either picture is covered."""
    ratios = np.sort(np.log(np.maximum(grey + 5, 1) / np.maximum(reference + 5, 1)), axis=None)
    span = len(ratios) // 8
    first = (ratios[span:] - ratios[: len(ratios) - span]).argmin()
    return float(np.exp(ratios[first + span // 2]))


def _quantile(stack: np.ndarray, included: np.ndarray, share: float) -> np.ndarray:
    """Per pixel, over the included pictures. Many times faster than `np.nanquantile`."""
    ranked = np.where(included, stack, np.inf).transpose(1, 2, 0).copy()
    ranked.sort(axis=-1)
    places = ((included.sum(axis=0) - 1) * share).astype(np.int64)
    return np.take_along_axis(ranked, places[..., None], axis=-1)[..., 0]
