"""NumPy pixels as Qt images."""

import cv2
import numpy as np
from PySide6.QtGui import QImage

from bgsub.media import to_bgr8


def to_image(pixels: np.ndarray) -> QImage:
    """Return a copy of the pixels in the QImage format that Qt draws fastest."""
    height, width = pixels.shape[:2]
    image = QImage(width, height, QImage.Format.Format_RGB32)
    target = np.frombuffer(image.bits(), np.uint8).reshape(height, width, 4)
    cv2.cvtColor(to_bgr8(pixels), cv2.COLOR_BGR2BGRA, dst=target)
    return image


class Picture:
    """An image that can be drawn at any scale.

    Qt's own scaling skips pixels, which loses small objects. So a picture that is shown much
    smaller is first reduced by averaging.
    """

    def __init__(self, pixels: np.ndarray) -> None:
        self.pixels = pixels
        self._images: dict[int, QImage] = {}

    def image(self, scale: float) -> QImage:
        """Return the picture, halved as often as drawing it at `scale` allows."""
        halvings = max(0, int(-np.log2(scale)))
        if halvings not in self._images:
            pixels = self.pixels
            for _ in range(halvings):
                size = max(1, pixels.shape[1] // 2), max(1, pixels.shape[0] // 2)
                pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
            self._images[halvings] = to_image(pixels)
        return self._images[halvings]
