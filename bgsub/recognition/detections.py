"""Running a detector on the part of a frame around one object."""

from collections.abc import Callable
from typing import NamedTuple

import cv2
import numpy as np

from bgsub.measure.labels import FOREGROUND
from bgsub.measure.masked import Masked
from bgsub.measure.sightings import Place
from bgsub.media.pixels import Tone, to_bgr8

_CONTEXT = 2.0  # a crop's side, as a multiple of the object's longer one
_LEAST_FILL = 0.15  # of a detection's box must be foreground, or it is part of the scene
_BORDER = 0.02  # of a crop's side; a box that ends nearer to its edge has been cut off
_PADDING = (116, 116, 116)


class Detection(NamedTuple):
    label: str
    score: float
    left: float
    top: float
    right: float
    bottom: float

    @property
    def area(self) -> float:
        return (self.right - self.left) * (self.bottom - self.top)


Detector = Callable[[np.ndarray], list[Detection]]
"""Takes a square picture in 8-bit BGR, and gives what it is sure of, in that picture's pixels."""


def detect_around(
    detector: Detector, masked: Masked, place: Place, tone: Tone | None
) -> list[Detection]:
    """Return the foreground objects in a crop around `place`, with boxes in the frame's pixels."""
    height, width = masked.mask.shape
    side = min(round(_CONTEXT * max(place.width, place.height)), max(width, height))
    x = max(min(place.x + (place.width - side) // 2, width - side), 0)
    y = max(min(place.y + (place.height - side) // 2, height - side), 0)
    crop = to_bgr8(masked.frame.pixels[y : y + side, x : x + side], tone)
    rows, columns = crop.shape[:2]
    square = cv2.copyMakeBorder(
        crop, 0, side - rows, 0, side - columns, cv2.BORDER_CONSTANT, value=_PADDING
    )
    # The sides of the crop beyond which the frame goes on: left, top, right and bottom.
    is_open = np.array([x > 0, y > 0, x + columns < width, y + rows < height])
    found = []
    for label, score, *box in detector(square):
        left, top, right, bottom = np.clip(box, 0, (columns, rows) * 2).round().astype(int).tolist()
        inside = masked.mask[y + top : y + bottom, x + left : x + right]
        is_near = np.array([left, top, columns - right, rows - bottom]) <= _BORDER * side
        # A bird may move only its head, but a vehicle moves as a whole. So one that is far larger
        # than the object, and leaves the crop, is parked behind it.
        is_parked = label == "vehicle" and np.count_nonzero(is_near & is_open) >= 2
        if not is_parked and inside.size and np.mean(inside == FOREGROUND) >= _LEAST_FILL:
            found.append(Detection(label, score, x + left, y + top, x + right, y + bottom))
    return found
