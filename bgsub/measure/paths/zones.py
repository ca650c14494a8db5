"""Whether a place is in a zone, and how far out."""

import cv2
import numpy as np


class Zone:
    """Made from the pixels that it covers."""

    def __init__(self, name: str, cover: np.ndarray) -> None:
        self.name = name
        away = cv2.distanceTransform((~cover).view(np.uint8), cv2.DIST_L2, 3)
        self._away = np.ceil(away).clip(max=255).astype(np.uint8)

    def distance(self, x: float, y: float) -> int:
        """In pixels, up to 255; 0 inside."""
        height, width = self._away.shape
        row, column = min(max(int(y + 0.5), 0), height - 1), min(max(int(x + 0.5), 0), width - 1)
        return int(self._away[row, column])
