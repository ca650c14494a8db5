"""Conversions between the pixel layouts that sources give."""

import cv2
import numpy as np

from bgsub.media.hdr import Hdr, tone_mapped


def to_bgr8(pixels: np.ndarray, hdr: Hdr | None = None) -> np.ndarray:
    """Any source's pixels as 8-bit BGR, for showing. Returns the same array if it is that.

    `hdr` is that of the source, for its frames and its backgrounds alike.
    """
    if hdr:
        pixels = tone_mapped(pixels, hdr)
    if pixels.dtype == np.uint16:
        pixels = cv2.convertScaleAbs(pixels, alpha=1 / 257)
    return cv2.cvtColor(pixels, cv2.COLOR_GRAY2BGR) if pixels.ndim == 2 else pixels


def conformed(pixels: np.ndarray, grey: bool, deep: bool) -> np.ndarray:
    """As grey or BGR, and as 16 bits or 8. Returns the same array if it is that."""
    if deep and pixels.dtype == np.uint8:
        pixels = pixels.astype(np.uint16) * 257
    elif not deep and pixels.dtype == np.uint16:
        pixels = cv2.convertScaleAbs(pixels, alpha=1 / 257)
    if grey != (pixels.ndim == 2):
        pixels = cv2.cvtColor(pixels, cv2.COLOR_BGR2GRAY if grey else cv2.COLOR_GRAY2BGR)
    return pixels


def turned(pixels: np.ndarray, transpose: bool, flip_x: bool, flip_y: bool) -> np.ndarray:
    """Transposed and then flipped, as asked. Returns the same array if nothing is."""
    if transpose:
        pixels = cv2.transpose(pixels)
    if flip_x or flip_y:
        pixels = cv2.flip(pixels, -1 if flip_x and flip_y else int(flip_x))
    return pixels
