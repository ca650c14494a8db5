"""Recognising a swarm on plain ground, such as particles under a microscope.

It is everywhere in every frame, so over time it would pass for the scene's noise. One frame tells
them apart: noise goes both ways, and the specks are all darker than the ground, or all lighter.
"""

import cv2
import numpy as np

import bgsub.scene.tuning as tuning

_GROUND_WINDOW = 15  # cells; a speck covers under a quarter of it
_DEVIATIONS = 4  # from the ground to a speck


def ground_of(planes: np.ndarray) -> np.ndarray:
    """Return planes without their specks, by a median filter, as uint8 of the same shape."""
    return np.array([cv2.medianBlur(cv2.convertScaleAbs(each), _GROUND_WINDOW) for each in planes])


def noise_under_swarm(luma: np.ndarray, later: np.ndarray) -> float:
    """Return the ground's noise, in levels, if two frames show a swarm, and otherwise 0.

    Both are uint8 (rows, columns).
    """
    relief = luma.astype(np.float32) - ground_of(luma[None])[0]
    up, down = (float(np.sqrt(2 * np.square(side.clip(0)).mean())) for side in (relief, -relief))
    noise = max(min(up, down), 1.0)
    if noise > tuning.GRAINY / 2:
        return 0.0
    specks = (relief if up > down else -relief) > _DEVIATIONS * noise
    areas = cv2.connectedComponentsWithStats(specks.view(np.uint8))[2][1:, cv2.CC_STAT_AREA]
    small = areas[(areas > 2) & (areas < _GROUND_WINDOW**2 / 4)]
    if len(small) < max(tuning.SWARM * luma.size, 20) or small.sum() < 0.8 * areas.sum():
        return 0.0
    # What a moving speck adds on one side it takes from the other. A star only twinkles.
    change, depth = later.astype(np.float32) - luma, abs(relief[specks]).mean()
    swapped = cv2.blur(abs(change), (7, 7)) - abs(cv2.blur(change, (7, 7)))
    moves = swapped[specks].mean() - np.median(swapped) > depth / 50
    # Rain and snow are light, and are elsewhere in every frame.
    falls = up > down and abs(change[specks]).mean() > 0.8 * depth
    return noise if moves and not falls else 0.0
