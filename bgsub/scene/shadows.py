"""Cast shadows: darker, of the same hue, and with the ground's texture still showing.

Colour alone would also take dark clothes on a grey floor, so each dark region has to prove that its
fine texture is the background's.
"""

import cv2
import numpy as np

from bgsub._jit import kernel
from bgsub.scene.blobs import DISC, SQUARE

_FLARE = 10.0  # grey levels added before any ratio
_DARKEST = 0.3  # skylight keeps even a hard shadow above this share of the light
_LEAST_PROOF = 5.0  # standard errors of the correlation between the two textures


def find_shadows(
    mask: np.ndarray, planes: np.ndarray, background: np.ndarray, texture: np.ndarray
) -> np.ndarray | None:
    """The part of `mask` that is shadow, if any. `texture` is the ground in grey, in any light."""
    dark, smooth = np.zeros_like(mask), np.zeros_like(mask)
    _classify(mask, planes, background, dark, smooth)
    inside = cv2.erode(smooth, SQUARE)
    if cv2.countNonZero(inside) < _LEAST_PROOF**2:
        return None
    count, labels = cv2.connectedComponents(smooth, connectivity=4)
    sums = np.zeros((4, count), np.float32)
    _correlate(inside, labels, planes[1], texture, sums)
    pixels, shared, in_frame, in_background = sums
    proof = shared * np.sqrt(pixels / (in_frame * in_background + 1e-9))
    proven = (proof > _LEAST_PROOF) & (shared > 0.3 * in_background)
    if not proven.any():
        return None
    shadows = cv2.dilate(proven.view(np.uint8).take(labels) * np.uint8(255), DISC) & dark
    # What is left of a shadow's rim is too thin to be an object.
    rest = mask & ~shadows
    rim = rest & ~cv2.morphologyEx(rest, cv2.MORPH_OPEN, SQUARE) & cv2.dilate(shadows, DISC)
    return shadows | rim


@kernel
def _classify(
    mask: np.ndarray,
    planes: np.ndarray,
    background: np.ndarray,
    dark: np.ndarray,
    smooth: np.ndarray,
) -> None:
    height, width = mask.shape
    flare, green = np.float32(_FLARE), planes[1]
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            if not mask[y, x]:
                continue
            low, high = np.float32(9), np.float32(0)
            for channel in range(3):
                expected = max(background[channel, y, x], np.float32(0))
                ratio = (planes[channel, y, x] + flare) / (expected + flare)
                low, high = min(low, ratio), max(high, ratio)
            ratio = (low + high) / 2
            # The deeper the shadow, the more it takes the colour of the sky.
            if _DARKEST < ratio < 0.95 and high < low * (1.16 + 0.2 * (1 - ratio)):
                dark[y, x] = 255
                across, down = green[y, x + 1] - green[y, x - 1], green[y + 1, x] - green[y - 1, x]
                if max(abs(across), abs(down)) < 0.25 * (green[y, x] + flare):
                    smooth[y, x] = 255


@kernel
def _correlate(
    inside: np.ndarray, labels: np.ndarray, seen: np.ndarray, expected: np.ndarray, sums: np.ndarray
) -> None:
    """Per region: the pixel count, and the products of the two pictures' relative gradients."""
    height, width = inside.shape
    flare = np.float32(_FLARE)
    for y in range(1, height - 1):
        for x in range(1, width - 1):
            if not inside[y, x]:
                continue
            label = labels[y, x]
            sums[0, label] += 1
            for down in range(2):
                right = 1 - down
                new = seen[y + down, x + right] - seen[y - down, x - right]
                old = expected[y + down, x + right] - expected[y - down, x - right]
                new /= abs(seen[y, x]) + flare
                old /= abs(expected[y, x]) + flare
                sums[1, label] += new * old
                sums[2, label] += new * new
                sums[3, label] += old * old
