"""The distance of a point from a zone."""

import cv2
import numpy as np


class Zone:
    """A named region of the frame. `cover` is the boolean mask of its pixels."""

    def __init__(self, name: str, cover: np.ndarray) -> None:
        self.name = name
        away = cv2.distanceTransform((~cover).view(np.uint8), cv2.DIST_L2, 3)
        self._away = np.ceil(away).clip(max=255).astype(np.uint8)

    def distance(self, x: float, y: float) -> int:
        """Return the distance from the zone in pixels: 0 inside, and at most 255."""
        height, width = self._away.shape
        row, column = min(max(int(y + 0.5), 0), height - 1), min(max(int(x + 0.5), 0), width - 1)
        return int(self._away[row, column])
