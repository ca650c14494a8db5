"""Frame to mask, with a fixed model."""

import cv2
import numpy as np

from bgsub._errors import InputError
from bgsub.scene.learning import to_levels
from bgsub.scene.model import Model


def needs_compiling() -> bool:
    return False


class Segmenter:
    def __init__(
        self,
        model: Model,
        *,
        sensitivity: float = 0.5,
        min_area: int | None = None,
        shadows: bool = False,
        threshold: float | None = None,
    ) -> None:
        self.model, self.min_area = model, min_area or 0
        self.threshold = (threshold or 25) * 4 ** (1 - 2 * sensitivity)

    def _fit(self, pixels: np.ndarray) -> np.ndarray:
        base = self.model.base
        if pixels.shape[:2] != base.shape[:2]:
            raise InputError(
                f"the frame is {pixels.shape[1]}x{pixels.shape[0]}, "
                f"but the background is {base.shape[1]}x{base.shape[0]}"
            )
        x, y = self.model.sampled_pixels.T
        return base * np.median((to_levels(pixels[y, x][None]) + 1) / (base[y, x] + 1))

    def background(self, pixels: np.ndarray) -> np.ndarray:
        return self._fit(pixels).clip(0, 255).astype(np.uint8)

    def mask(self, pixels: np.ndarray) -> np.ndarray:
        changed = abs(self._fit(pixels) - to_levels(pixels)).max(axis=2) > self.threshold
        mask = cv2.medianBlur(changed.astype(np.uint8) * 255, 5)
        _, labels, stats, _ = cv2.connectedComponentsWithStats(mask)
        mask[(stats[:, 4] < self.min_area)[labels]] = 0
        return mask
