"""Colouring of the time with motion, for the heat map and the report page."""

from typing import NamedTuple

import cv2
import numpy as np

_COOLEST = 50  # of the colour map's 255, below which it is too dark to show
_OPACITIES = (170, 240)
MOVING_CAMERA_NOTE = "the camera moves, so the heat map shows places in the frame, not in the scene"


class HeatColours(NamedTuple):
    layer: np.ndarray  # BGRA, and clear where nothing moved
    most_seconds: float

    @classmethod
    def of(cls, seconds: np.ndarray, size: tuple[int, int]) -> "HeatColours":
        """Colour each pixel's `seconds` of motion, in a layer of this `size`.

        The scale is a square root, so that one passer-by shows beside a busy road.
        """
        most = float(seconds.max())
        if (shrink := -(-seconds.shape[1] // size[0])) > 1:  # or a thin path could vanish
            seconds = cv2.dilate(seconds, np.ones((shrink, shrink), np.uint8))
        seconds = cv2.resize(seconds, size, interpolation=cv2.INTER_NEAREST_EXACT)
        levels = cv2.convertScaleAbs(cv2.sqrt(seconds), alpha=254 / (most**0.5 or 1))
        levels += seconds > 0
        palette = np.vstack([np.zeros((1, 4), np.uint8), ramp(255)])
        return cls(cv2.LUT(cv2.merge([levels] * 4), palette[None]), most)

    def seconds_at(self, share: float) -> float:
        """Return the seconds that the colour at this share of the `ramp` stands for."""
        return self.most_seconds * share**2

    def over(self, background: np.ndarray) -> np.ndarray:
        """Blend the layer over a background of its size, in grey so as not to confuse colours."""
        grey = cv2.cvtColor(cv2.cvtColor(background, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR)
        opacity = self.layer[..., 3].astype(np.float32) / 255
        colours = np.ascontiguousarray(self.layer[..., :3])
        return cv2.blendLinear(colours, cv2.convertScaleAbs(grey, alpha=0.8), opacity, 1 - opacity)


def ramp(count: int) -> np.ndarray:
    """Return `count` BGRA colours, from the least heat to the most."""
    levels = np.linspace(_COOLEST, 255, count).astype(np.uint8)
    colours = cv2.applyColorMap(levels[:, None], cv2.COLORMAP_INFERNO)[:, 0]
    return np.column_stack([colours, np.linspace(*_OPACITIES, count).astype(np.uint8)])
