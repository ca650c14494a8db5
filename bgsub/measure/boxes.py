"""Bounding boxes of a mask's connected components."""

from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.labels import foreground_of


class Box(NamedTuple):
    """The bounding box of a connected component. `area` counts its pixels, not the box's."""

    x: int
    y: int
    width: int
    height: int
    area: int


def find_boxes(mask: np.ndarray) -> list[Box]:
    """Return the boxes of the foreground's 8-connected components, largest first."""
    left, top, width, height = cv2.boundingRect(mask)
    if not width:
        return []
    window = foreground_of(mask[top : top + height, left : left + width])
    _, _, stats, _ = cv2.connectedComponentsWithStats(window)
    stats = stats[1:]  # without the background
    stats[:, [cv2.CC_STAT_LEFT, cv2.CC_STAT_TOP]] += (left, top)
    return sorted((Box(*row) for row in stats.tolist()), key=lambda box: (-box.area, box))
