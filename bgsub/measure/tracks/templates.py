"""Template matching for an animal that the mask has lost, as when it has sat still for long."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.labels import FOREGROUND, foreground_of
from bgsub.measure.tracks.blobs import bgr8_of
from bgsub.measure.tracks.track import Track

_WHOLE, _FADED = 0.85, 0.5  # of its usual area: above, take a template; below, search for it
_MARGIN = 2  # pixels of floor around a template, without which it would have no outline
_REACH = 1.0  # of its size, from where the mask last had all of it
_ANGLES = 0, 20, -20, 40, -40, 60, -60  # degrees, by which it may have turned
_LEAST_SPREAD = 8.0  # grey levels: a flatter template matches noise
_LEAST_CORRELATION = 0.8
_MOST_DIFFERENCE = 0.7  # of the template's own standard deviation


class _Template(NamedTuple):
    box: np.ndarray
    pixels: np.ndarray
    silhouette: np.ndarray


class TemplateMatcher:
    """Adds lost animals back to the masks of a closed arena. Takes frames in order.

    Only tracks that have travelled are searched for, or a ghost would stay for ever.
    """

    def __init__(self) -> None:
        self._templates: dict[Track, _Template] = {}
        self._last: tuple[np.ndarray, np.ndarray] | None = None  # frame and mask

    def completed(
        self, pixels: np.ndarray, mask: np.ndarray, tracks: Sequence[Track]
    ) -> np.ndarray:
        """Return the mask, with those of the tracks' animals that it lacks but the frame shows."""
        self._templates = {track: each for track in tracks if (each := self._template(track))}
        self._last, completed = (pixels, mask), mask
        for track, template in self._templates.items():
            window = _window(template.box, _MARGIN + _REACH * math.sqrt(track.usual_area))
            if cv2.countNonZero(foreground_of(mask[window])) >= _FADED * track.usual_area:
                continue
            if (body := _find(bgr8_of(pixels[window]), template)) is not None:
                completed = mask.copy() if completed is mask else completed
                completed[window][body] = FOREGROUND
        return completed

    def _template(self, track: Track) -> _Template | None:
        """Return a new template if the last mask had the whole animal, or else its old one."""
        if track.shares_blob or not (self._last and track.has_travelled):
            return None
        pixels, mask = self._last
        window = _window(track.box, _MARGIN)
        silhouette = mask[window] == FOREGROUND
        if track.missed or np.count_nonzero(silhouette) < _WHOLE * track.usual_area:
            return self._templates.get(track)
        return _Template(track.box, pixels[window].copy(), silhouette)


def _window(box: np.ndarray, margin: float) -> tuple[slice, slice]:
    """Return the row and column slices of a box that is widened by `margin` pixels."""
    left, top, right, bottom = box.astype(int).tolist()
    more = int(margin)
    return np.s_[max(top - more, 0) : bottom + more, max(left - more, 0) : right + more]


def _find(window: np.ndarray, template: _Template) -> np.ndarray | None:
    """Return the animal's mask in the window, if it is there in both shape and contrast."""
    wanted = bgr8_of(template.pixels)
    if (spread := _spread(wanted)) < _LEAST_SPREAD:
        return None
    (height, width), size = wanted.shape[:2], window.shape[1::-1]
    for angle in _ANGLES:
        turn = cv2.getRotationMatrix2D((size[0] / 2, size[1] / 2), angle, 1)
        turned = cv2.warpAffine(window, turn, size, borderMode=cv2.BORDER_REPLICATE)
        _, best, _, (x, y) = cv2.minMaxLoc(cv2.matchTemplate(turned, wanted, cv2.TM_CCOEFF_NORMED))
        difference = _spread(turned[y : y + height, x : x + width] - wanted.astype(float))
        if best >= _LEAST_CORRELATION and difference < _MOST_DIFFERENCE * spread:
            turn[:, 2] -= x, y
            flags = cv2.WARP_INVERSE_MAP | cv2.INTER_NEAREST
            return cv2.warpAffine(template.silhouette.view(np.uint8), turn, size, flags=flags) > 0
    return None


def _spread(pixels: np.ndarray) -> float:
    """Return the root of the channels' mean variance, as a measure of a patch's contrast."""
    return math.sqrt(pixels.var(axis=(0, 1)).mean())
