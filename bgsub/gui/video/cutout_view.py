"""The cut-out as the window shows it."""

import cv2
import numpy as np

from bgsub._settings import Settings
from bgsub.exports.pictures.cutout import cutout, soft_cutout
from bgsub.media import to_bgr8

_SQUARES_DOWN = 30
_DARK, _LIGHT = 150, 200


def cutout_view(
    pixels: np.ndarray, background: np.ndarray, mask: np.ndarray, settings: Settings
) -> np.ndarray:
    """Draw the cut-out that an export would write, with a checkerboard where it is transparent.

    `pixels` can be grey. `background` and the result are 8-bit BGR pictures.
    """
    colour = settings.cutout_color
    if settings.feather:
        picture = soft_cutout(to_bgr8(pixels), background, mask, settings.feather, colour)
    else:
        picture = cutout(pixels, mask, colour)
    if colour:
        return picture
    alpha = picture[..., 3] * np.float32(1 / 255)
    front = cv2.cvtColor(picture, cv2.COLOR_BGRA2BGR)
    return cv2.blendLinear(front, _checkerboard(*mask.shape), alpha, 1 - alpha)


def _checkerboard(height: int, width: int) -> np.ndarray:
    side = max(height // _SQUARES_DOWN, 1)
    is_dark = (np.arange(height) // side % 2 == 0)[:, None] ^ (np.arange(width) // side % 2 == 0)
    return cv2.cvtColor(np.where(is_dark, np.uint8(_DARK), np.uint8(_LIGHT)), cv2.COLOR_GRAY2BGR)
