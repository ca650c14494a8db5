"""What the values in a mask mean."""

import cv2
import numpy as np

FOREGROUND, SHADOW = 255, 127


def foreground_of(mask: np.ndarray) -> np.ndarray:
    """Return the mask with its shadows set to 0."""
    return cv2.threshold(mask, SHADOW, FOREGROUND, cv2.THRESH_BINARY)[1]
