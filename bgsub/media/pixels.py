"""Conversions of pixels between grey and BGR, bit depths and orientations."""

from collections.abc import Iterable
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.media.hdr import Hdr, tone_mapped

_NARROW = 0.3  # of all 16-bit levels; 14 bits take a quarter


class Levels(NamedTuple):
    """The 16-bit levels that are shown as black and as white."""

    black: float
    white: float


Tone = Hdr | Levels


def levels_of(pictures: Iterable[np.ndarray]) -> Levels | None:
    """Return the range of these 16-bit pictures if it is narrow enough to need a contrast stretch.

    Hot pixels are ignored. A range that is wide or empty gives None.
    """
    smoothed = (cv2.medianBlur(picture, 3) for picture in pictures)
    ends = [(int(picture.min()), int(picture.max())) for picture in smoothed]
    black, white = min(low for low, _ in ends), max(high for _, high in ends)
    return Levels(black, white) if 0 < white - black < _NARROW * 65535 else None


def to_bgr8(pixels: np.ndarray, tone: Tone | None = None) -> np.ndarray:
    """Convert any source's pixels to 8-bit BGR for display.

    `tone` is the source's `tone`, for its frames and its backgrounds alike. If there is nothing to
    convert, the same array is returned.
    """
    if isinstance(tone, str):
        pixels = tone_mapped(pixels, tone)
    elif tone and pixels.dtype == np.uint16:
        gain = 255 / (tone.white - tone.black)
        pixels = cv2.addWeighted(pixels, gain, pixels, 0, -gain * tone.black, dtype=cv2.CV_8U)
    if pixels.dtype == np.uint16:
        pixels = cv2.convertScaleAbs(pixels, alpha=1 / 257)
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if pixels.ndim == 2 else pixels


def conformed(pixels: np.ndarray, grey: bool, deep: bool) -> np.ndarray:
    """Convert to grey or BGR, and to 16 bits if `deep` or else 8. May return the same array."""
    if deep and pixels.dtype == np.uint8:
        pixels = pixels.astype(np.uint16) * 257
    elif not deep and pixels.dtype == np.uint16:
        pixels = cv2.convertScaleAbs(pixels, alpha=1 / 257)
    if grey != (pixels.ndim == 2):
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY if grey else cv2.COLOR_GRAY2BGR)
    return pixels


def turned(pixels: np.ndarray, transpose: bool, flip_x: bool, flip_y: bool) -> np.ndarray:
    """Transpose and then flip, as asked. With nothing to do, return the same array."""
    if transpose:
        pixels = cv2.transpose(pixels)
    if flip_x or flip_y:
        pixels = cv2.flip(pixels, -1 if flip_x and flip_y else int(flip_x))
    return pixels
