"""Cast shadows: darker, of the same hue, and with the ground's texture still showing.

Colour alone would also take dark clothes on a grey floor, so each dark region has to prove that its
fine texture is the background's.
"""

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.blobs import DISC, SQUARE
from bgsub.scene.runs import Runs

_FLARE = 10.0  # grey levels added before any ratio
_DARKEST = 0.3  # skylight keeps even a hard shadow above this share of the light
_LEAST_PROOF = 5.0  # standard errors of the correlation between the two textures


def find_shadows(
    mask: np.ndarray, planes: np.ndarray, background: np.ndarray, texture: np.ndarray
) -> np.ndarray | None:
    """The part of `mask` that is shadow, if any. `texture` is the ground in grey, in any light."""
    dark, smooth = np.zeros((2, *mask.shape), np.uint8)
    _classify(Runs.of(mask).spans, planes, background, dark, smooth)
    inside = cv2.erode(smooth, SQUARE)
    if cv2.countNonZero(inside) < _LEAST_PROOF**2:
        return None
    runs = Runs.of(smooth, diagonal=False)
    sums = np.zeros((4, runs.regions), np.float32)
    _correlate(runs.spans, runs.labels, inside, planes[1], texture, sums)
    pixels, shared, in_frame, in_background = sums
    proof = shared * np.sqrt(pixels / (in_frame * in_background + 1e-9))
    proven = (proof > _LEAST_PROOF) & (shared > 0.3 * in_background)
    if not proven.any():
        return None
    shadows = cv2.dilate(runs.where(proven).mask(), DISC) & dark
    # What is left of a shadow's rim is too thin to be an object.
    rest = mask & ~shadows
    rim = (
        rest & np.invert(cv2.morphologyEx(rest, cv2.MORPH_OPEN, SQUARE)) & cv2.dilate(shadows, DISC)
    )
    return shadows | rim


@kernel
def _classify(
    spans: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    dark: np.ndarray,
    smooth: np.ndarray,
) -> None:
    height, width = dark.shape
    flare, zero, one = np.float32(_FLARE), np.float32(0), np.uint64(1)
    for run in range(len(spans)):
        y = spans[run, 0] // (width + 1)
        first, end = spans[run, 0] - y * (width + 1), spans[run, 1] - y * (width + 1)
        for place in range(max(first, 1), min(end, width - 1) * (0 < y < height - 1)):
            x = np.uint64(place)
            blue = (planes[0, y, x] + flare) / (max(background[0, y, x], zero) + flare)
            green = (planes[1, y, x] + flare) / (max(background[1, y, x], zero) + flare)
            red = (planes[2, y, x] + flare) / (max(background[2, y, x], zero) + flare)
            low, high = min(min(blue, green), red), max(max(blue, green), red)
            ratio = (low + high) * np.float32(0.5)
            # The deeper the shadow, the more it takes the colour of the sky.
            same_hue = high < low * (np.float32(1.36) - np.float32(0.2) * ratio)
            is_dark = same_hue & (ratio > np.float32(_DARKEST)) & (ratio < np.float32(0.95))
            across = abs(planes[1, y, x + one] - planes[1, y, x - one])
            down = abs(planes[1, y + 1, x] - planes[1, y - 1, x])
            is_smooth = max(across, down) < np.float32(0.25) * (planes[1, y, x] + flare)
            dark[y, x], smooth[y, x] = 255 * is_dark, 255 * (is_dark & is_smooth)


@kernel
def _correlate(
    spans: np.ndarray,
    labels: np.ndarray,
    inside: np.ndarray,
    seen: np.ndarray,
    expected: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Per region: the pixel count, and the products of the two pictures' relative gradients."""
    pitch = inside.shape[1] + 1
    flare, one = np.float32(_FLARE), np.uint64(1)
    for run in range(len(spans)):
        y, label = spans[run, 0] // pitch, labels[run]
        for place in range(spans[run, 0] - y * pitch + 1, spans[run, 1] - y * pitch - 1):
            x = np.uint64(place)
            if inside[y, x]:
                new = np.float32(1) / (abs(seen[y, x]) + flare)
                old = np.float32(1) / (abs(expected[y, x]) + flare)
                new_across = (seen[y, x + one] - seen[y, x - one]) * new
                new_down = (seen[y + 1, x] - seen[y - 1, x]) * new
                old_across = (expected[y, x + one] - expected[y, x - one]) * old
                old_down = (expected[y + 1, x] - expected[y - 1, x]) * old
                sums[0, label] += np.float32(1)
                sums[1, label] += new_across * old_across + new_down * old_down
                sums[2, label] += new_across * new_across + new_down * new_down
                sums[3, label] += old_across * old_across + old_down * old_down
