"""Stationary regions: foreground that has stayed in place for too long to count as motion.

Frames are sampled on a coarse grid, a few times a second. A cell is stationary once it has been
foreground, with the same appearance, for longer than the hold time. The appearance tells a parked
car from a lane that is never empty.
"""

import math

import cv2
import numpy as np

from bgsub.measure.labels import foreground_of
from bgsub.media.pixels import to_bgr8
from bgsub.scene.model.grid import Grid, as_bgr

_CELLS_ACROSS = 160
_SAMPLE_SECONDS = 0.19  # under a fifth of a second, so that the usual frame rates land on it
_SHORTEST_HOLD = 0.5  # with less, a slow walker's plain coat would seem still between two samples
_LONG_HOLD = 30.0  # from this hold time on, half as many samples are enough
_FLICKER_SECONDS = 3.0  # a cell may leave the mask for this long, and stay stationary
_DRIFT_SECONDS = 10.0  # what changes more slowly than this is daylight
_TOLERANCE = 10.0  # grey levels
_SHAKE_SHARE = 0.3  # of the contrast around a cell, which a trembling camera moves into it
_NEIGHBOURS = np.ones((3, 3), np.uint8)


class StationaryFinder:
    """Finds stationary regions. Takes frames of one size, in order."""

    def __init__(self) -> None:
        self._sampled_at = -math.inf
        self._usual_appearance: np.ndarray | None = None
        self._still_since: np.ndarray = np.zeros(0)
        self._masked_at: np.ndarray = np.zeros(0)
        self.stationary: np.ndarray | None = None  # their mask at full size, if there are any

    def stationary_area(self, pixels: np.ndarray, mask: np.ndarray, now: float, hold: float) -> int:
        """Take a frame. Return how many foreground pixels have been still for `hold` seconds."""
        if now - self._sampled_at >= _SAMPLE_SECONDS * (2 if hold >= _LONG_HOLD else 1):
            self._sample(pixels, mask, now, max(hold, _SHORTEST_HOLD))
        if self.stationary is None:
            return 0
        return cv2.countNonZero(cv2.bitwise_and(foreground_of(mask), self.stationary))

    def _sample(self, pixels: np.ndarray, mask: np.ndarray, now: float, hold: float) -> None:
        """Update how long each cell has been still, and set `stationary` from that."""
        elapsed, self._sampled_at, self.stationary = now - self._sampled_at, now, None
        if now - self._masked_at.max(initial=-math.inf) > _FLICKER_SECONDS + elapsed:
            self._usual_appearance = None
        if not (cv2.hasNonZero(mask) and cv2.hasNonZero(foreground := foreground_of(mask))):
            return
        height, width = foreground.shape
        side = math.ceil(max(height, width) / _CELLS_ACROSS)
        masked = _cells(foreground, side) > 0
        pixels = as_bgr(to_bgr8(pixels))
        # OpenCV's INTER_AREA is fast only up to a factor of 2.
        appearance = Grid(width, height, side).cells(pixels) if side > 2 else _cells(pixels, side)
        appearance = appearance.astype(np.float32)
        if self._usual_appearance is None:
            self._usual_appearance = appearance
            self._still_since = np.full(masked.shape, now)
            self._masked_at = np.full(masked.shape, now - _FLICKER_SECONDS - elapsed - 1)
        changed = self._compare(appearance, masked, elapsed)
        self._still_since[changed | (now - self._masked_at > _FLICKER_SECONDS + elapsed)] = now
        self._masked_at[masked] = now
        stationary = masked & (now - self._still_since > hold)
        if stationary.any():
            # Dilate, as the outline of a stationary region flickers.
            cells = cv2.dilate(stationary.view(np.uint8) * np.uint8(255), _NEIGHBOURS, iterations=2)
            whole = cv2.resize(cells, None, fx=side, fy=side, interpolation=cv2.INTER_NEAREST)
            self.stationary = whole[:height, :width]

    def _compare(self, appearance: np.ndarray, masked: np.ndarray, elapsed: float) -> np.ndarray:
        """Return which cells have changed in appearance, and update the usual appearance.

        A change of light is compensated by a gain, estimated from the background cells.
        """
        usual = self._usual_appearance
        assert usual is not None
        sampled = ~masked[::4, ::4]
        if sampled.any():
            gain = np.median(
                (appearance[::4, ::4][sampled] + 1) / (usual[::4, ::4][sampled] + 1), axis=0
            )
            usual = cv2.transform(usual, np.diag(gain))
        contrast = cv2.morphologyEx(usual, cv2.MORPH_GRADIENT, _NEIGHBOURS)
        excess = cv2.absdiff(appearance, usual) - _SHAKE_SHARE * contrast
        changed = np.maximum.reduce(cv2.split(excess)) > _TOLERANCE
        weight = min(elapsed / _DRIFT_SECONDS, 1.0)
        drifted = cv2.addWeighted(usual, 1 - weight, appearance, weight, 0)
        self._usual_appearance = cv2.copyTo(appearance, changed.view(np.uint8), drifted)
        return changed


def _cells(picture: np.ndarray, side: int) -> np.ndarray:
    """Return the mean of each `side` x `side` block.

    The picture is padded first, as OpenCV is fast only for whole blocks.
    """
    height, width = picture.shape[:2]
    if height % side or width % side:
        extra = (0, -height % side, 0, -width % side)
        picture = cv2.copyMakeBorder(picture, *extra, cv2.BORDER_REPLICATE)
    size = (picture.shape[1] // side, picture.shape[0] // side)
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA)
