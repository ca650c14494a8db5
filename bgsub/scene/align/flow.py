"""Object motion: the optical flow that is left once the camera's motion is undone."""

from typing import NamedTuple

import cv2
import numpy as np

import bgsub.scene.align.tuning as tuning

LIMIT = 64  # speeds are bytes, and this is the speed that parallax and noise can reach
_SMALLEST = 32  # cells a side, under which OpenCV's flow refuses a picture
_GAPS = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


class Motion(NamedTuple):
    """Object motion as two uint8 pictures, coarser than the grid, that span the whole frame."""

    speeds: np.ndarray  # scaled so that LIMIT is the speed that parallax and noise can reach
    moving: np.ndarray  # 255 where the speed is over the limit, and the flow lowers the error


class OwnMotion:
    """Computes dense optical flow (DIS) between frames that are already aligned."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        step = max(np.sqrt(shape[0] * shape[1] / tuning.FLOW_CELLS), 2)
        rows, columns = (max(round(side / step), _SMALLEST) for side in shape)
        self._size, self._step = (columns, rows), shape[1] / columns
        self._places = np.dstack(np.meshgrid(np.arange(columns), np.arange(rows))).astype("f4")
        self._flow = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_ULTRAFAST)
        self._flow.setFinestScale(0)

    def between(self, luma: np.ndarray, aligned: np.ndarray) -> Motion:
        """Return the motion in `luma` against an `aligned` frame, both uint8 (rows, columns)."""
        here, there = self._reduced(luma), self._reduced(aligned)
        flow = self._flow.calc(here, there, None)  # type: ignore[call-overload]
        speeds = np.sqrt(np.square(flow[..., 0]) + np.square(flow[..., 1])) * self._step
        limit = max(tuning.LEAST_SPEED, tuning.OVER_PARALLAX * float(np.median(speeds[::3, ::3])))
        followed = cv2.remap(
            there, flow + self._places, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE
        )
        before, after = (
            cv2.boxFilter(cv2.absdiff(here, picture), cv2.CV_32F, (3, 3)) + 2
            for picture in (there, followed)
        )
        moving = ((speeds > limit) & (before > tuning.FLOW_GAIN * after)) * np.uint8(255)
        solid = cv2.morphologyEx(moving, cv2.MORPH_CLOSE, _GAPS)
        return Motion(cv2.convertScaleAbs(speeds, alpha=LIMIT / limit), solid)

    def _reduced(self, luma: np.ndarray) -> np.ndarray:
        """Blur the luma, and resize it to the size at which the flow is computed."""
        return cv2.resize(cv2.blur(luma, (3, 3)), self._size)
