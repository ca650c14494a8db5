"""Pictures made from a frame and its mask."""

import cv2
import numpy as np

from bgsub.media import to_bgr8

FOREGROUND, SHADOW = 255, 127
_FOREGROUND_TINT = (80, 40, 255)
_SHADOW_TINT = (255, 140, 30)
_TINT_WEIGHT = 0.4
_LONGEST_PANEL_SIDE = 960  # three panels of 1080p would be wider than many players decode


def foreground_of(mask: np.ndarray) -> np.ndarray:
    """The mask without its shadows."""
    return cv2.threshold(mask, SHADOW, FOREGROUND, cv2.THRESH_BINARY)[1]


def overlay(pixels: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """A new 8-bit BGR picture: foreground tinted and outlined in red, shadows tinted blue."""
    picture = to_bgr8(pixels).copy()
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return picture
    window = np.s_[top : top + height, left : left + width]
    for label, tint in ((SHADOW, _SHADOW_TINT), (FOREGROUND, _FOREGROUND_TINT)):
        marked = (mask[window] == label).view(np.uint8)
        if cv2.hasNonZero(marked):
            blend = np.column_stack([np.eye(3) * (1 - _TINT_WEIGHT), np.array(tint) * _TINT_WEIGHT])
            cv2.copyTo(cv2.transform(picture[window], blend), marked, picture[window])
    outlines, _ = cv2.findContours(
        foreground_of(mask[window]), cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE, offset=(left, top)
    )
    cv2.drawContours(picture, outlines, -1, _FOREGROUND_TINT, max(1, min(mask.shape) // 500))
    return picture


def cutout(pixels: np.ndarray, mask: np.ndarray, colour: str | None = None) -> np.ndarray:
    """The foreground on a colour ("#rrggbb") as BGR, or else with alpha as BGRA.

    Transparent pixels are black, so the rest of the scene is not hidden in the file.
    """
    source = to_bgr8(pixels)
    if colour is None:
        source = cv2.cvtColor(source, cv2.COLOR_BGR2BGRA)
    picture = np.zeros_like(source)
    if colour is not None:
        picture[:] = np.tile(list(bytes.fromhex(colour[1:])[::-1]), (mask.shape[1], 1))
    return cv2.copyTo(source, foreground_of(mask), picture)


def side_by_side(pixels: np.ndarray, background: np.ndarray, mask: np.ndarray) -> np.ndarray:
    """Input, background and mask from left to right, made smaller if they are large."""
    panels = [to_bgr8(pixels), background, mask]
    height, width = mask.shape
    if (scale := _LONGEST_PANEL_SIDE / max(width, height)) < 1:
        size = (max(1, round(width * scale)), max(1, round(height * scale)))
        panels = [cv2.resize(panel, size, interpolation=cv2.INTER_AREA) for panel in panels]
    return cv2.hconcat([to_bgr8(panel) for panel in panels])
