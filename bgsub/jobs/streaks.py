"""Rain and snow near a lamp: thin streaks that last one frame. They are masked, but no motion."""

import cv2
import numpy as np

from bgsub.jobs.pictures import foreground_of

_WIDEST = 1 / 60  # of the frame's shorter side
_LEAST_LENGTH = 2.5  # widths; an insect or a distant bird is rounder


class StreakFinder:
    """Takes masks of one size, in order."""

    def __init__(self) -> None:
        self._before: np.ndarray | None = None

    def streak_area(self, mask: np.ndarray) -> int:
        """How many pixels are in thin objects that were not there in the frame before."""
        before, self._before = self._before, mask
        x, y, across, down = cv2.boundingRect(mask)
        if not across:
            return 0
        window = np.s_[y : y + down, x : x + across]
        foreground = foreground_of(mask[window])
        outlines, _ = cv2.findContours(foreground, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
        total = 0
        for outline in outlines:
            left, top, columns, rows = cv2.boundingRect(outline)
            length = cv2.arcLength(outline, True) / 2 + 1
            width = cv2.contourArea(outline) / length + 1  # outlines go through pixel centres
            whole = 0 < x + left < mask.shape[1] - columns and 0 < y + top < mask.shape[0] - rows
            round_ = whole and length - width < _LEAST_LENGTH * width
            if width > max(_WIDEST * min(mask.shape), 3) or round_:
                continue
            box = np.s_[top : top + rows, left : left + columns]
            own = np.zeros((rows, columns), np.uint8)
            cv2.fillPoly(own, [outline], (255,), offset=(-left, -top))
            area = cv2.countNonZero(own & foreground[box])
            kept = (
                0 if before is None else cv2.countNonZero(own & foreground_of(before[window][box]))
            )
            if kept < area / 3:
                total += area
        return total
