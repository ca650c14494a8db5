"""Conversions between the pixel layouts that sources give."""

import cv2
import numpy as np


def to_bgr8(pixels: np.ndarray) -> np.ndarray:
    """Any source's pixels as 8-bit BGR, for showing. Returns the same array if it is that."""
    if pixels.dtype == np.uint16:
        pixels = cv2.convertScaleAbs(pixels, alpha=1 / 257)
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if pixels.ndim == 2 else pixels
